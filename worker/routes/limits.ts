import type { MiddlewareHandler } from 'hono';
import { KiB } from '../common/units.ts';
import { Refusal } from '../edge/refusal.ts';

/** Cloudflare's own limit, which a local edge lacks. */
const MAX_URL_LENGTH = 16 * KiB;
/** As in nginx and Apache. */
const MAX_HEADER_LENGTH = 8 * KiB;
/** These may be long, and are only passed on or hashed. */
const NOT_PARSED = ['cookie', 'authorization'];

/** Refuses an oversized request before anything parses it. */
export const limits: MiddlewareHandler = (c, next) => {
  const { url, headers } = c.req.raw;
  if (url.length > MAX_URL_LENGTH) throw new Refusal(414, `A URL may have ${MAX_URL_LENGTH} characters at most.`);
  for (const [name, value] of headers) {
    if (value.length > MAX_HEADER_LENGTH && !NOT_PARSED.includes(name)) {
      throw new Refusal(400, `The header ${name} may have ${MAX_HEADER_LENGTH} characters at most.`);
    }
  }
  return next();
};
