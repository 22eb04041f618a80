import type { Context } from 'hono';
import { Calls, type Scope } from '../common/calls.ts';
import { type Edge, edgeOf } from '../edge/edge.ts';
import type { Target, Visit } from '../edge/visit.ts';
import type { Env } from '../env.ts';

export type AppEnv = { Bindings: Env };
export type AppContext = Context<AppEnv>;

/** A request that cannot be granted, with why in a sentence. */
export class Refusal extends Error {
  readonly status: 400 | 401 | 403 | 404 | 405 | 410 | 414 | 422 | 502 | 503;

  constructor(status: Refusal['status'], message: string) {
    super(message);
    this.status = status;
  }
}

export function scopeOf(c: AppContext): Scope & { readonly edge: Edge } {
  const edge = edgeOf(c.env);
  return { edge, calls: new Calls(edge.settings.CALL_LIMIT), background: (work) => c.executionCtx.waitUntil(work) };
}

export function visitOf(c: AppContext, url: URL, target: Target): Visit {
  return { ...scopeOf(c), ...target, request: c.req.raw, url, begunAt: Date.now() };
}

/** A query parameter that is a number from 0 to `max`; undefined if it is absent. */
export function numberParameter(c: AppContext, name: string, form: string, max = 1e9): number | undefined {
  const text = c.req.query(name);
  if (text === undefined) return undefined;
  if (/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number(text) <= max) return Number(text);
  throw new Refusal(400, `${name} must be ${form}.`);
}

export const isSet = (c: AppContext, name: string) => ['1', 'true', ''].includes(c.req.query(name) ?? 'no');
