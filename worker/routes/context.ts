import type { Context } from 'hono';
import { type Isolate, isolateOf } from '../assembly.ts';
import { Calls } from '../common/calls.ts';
import { Refusal } from '../edge/refusal.ts';
import type { Target, Visit } from '../edge/visit.ts';
import type { Env } from '../env.ts';
import type { StoreScope } from '../store/near-cache.ts';

export type AppEnv = { Bindings: Env };
export type AppContext = Context<AppEnv>;

export type RouteScope = StoreScope & Isolate;
export type RouteVisit = Visit & Isolate;

export const edgeOf = (env: Env) => isolateOf(env).edge;

export function scopeOf(c: AppContext, url = new URL(c.req.url)): RouteScope {
  const isolate = isolateOf(c.env);
  const calls = new Calls(isolate.edge.settings.CALL_LIMIT);
  return { ...isolate, calls, host: url.hostname, background: (work) => c.executionCtx.waitUntil(work) };
}

export function visitOf(c: AppContext, url: URL, target: Target): RouteVisit {
  return { ...scopeOf(c, url), ...target, request: c.req.raw, url, begunAt: Date.now() };
}

/** A query parameter that is a number from 0 to `max`; undefined if it is absent. */
export function numberParameter(c: AppContext, name: string, form: string, max = 1e9): number | undefined {
  const text = c.req.query(name);
  if (text === undefined) return undefined;
  if (/^(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number(text) <= max) return Number(text);
  throw new Refusal(400, `${name} must be ${form}.`);
}

export const isSet = (c: AppContext, name: string) => ['1', 'true', ''].includes(c.req.query(name) ?? 'no');
