import type { ErrorHandler } from 'hono';
import { createLog } from '../common/log.ts';
import { Refusal } from '../edge/refusal.ts';
import { OriginError } from '../origin/origin.ts';
import { SettingsError } from '../settings.ts';
import { type AppEnv, edgeOf } from './context.ts';
import { ALLOWED_METHODS } from './cors.ts';

/** Every error is JSON that names its cause, and is never cached. */
export const onError: ErrorHandler<AppEnv> = (error, c) => {
  const headers: Record<string, string> = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };
  // A signed path holds a token, which must stay out of the logs.
  const path = new URL(c.req.url).pathname.replace(/^\/_\/s\/[^/]*/, '');
  if (error instanceof Refusal) {
    if (error.status === 401) headers['www-authenticate'] = 'Bearer';
    if (error.status === 405) headers.allow = path.startsWith('/_/admin/') ? 'POST' : ALLOWED_METHODS;
    return c.json({ error: error.message, ...error.why }, error.status, headers);
  }
  if (error instanceof SettingsError) {
    createLog('error')('error', 'wrong-setting', { error });
    return c.json({ service: 'snapseek', ok: false, error: error.message }, 500, headers);
  }
  const { log } = edgeOf(c.env);
  if (error instanceof OriginError) {
    log('error', 'request-failed', { cause: error.fault, path, error });
    headers['cache-status'] = `Snapseek; fwd=miss; detail=${error.fault}`;
    return c.json({ error: error.message, cause: error.fault }, error.fault === 'origin-timeout' ? 504 : 502, headers);
  }
  // The runtime marks what a Durable Object throws.
  const cause = ['remote', 'retryable', 'overloaded'].some((mark) => mark in error) ? 'ledger-failed' : 'internal';
  log('error', 'request-failed', { cause, path, error });
  return c.json(
    { error: `The request failed (${cause}); the logs say more.`, cause },
    cause === 'internal' ? 500 : 503,
    headers,
  );
};
