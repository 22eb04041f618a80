import type { MiddlewareHandler } from 'hono';
import { sha256 } from '../common/digest.ts';
import { Refusal } from '../edge/refusal.ts';
import { type AppEnv, edgeOf } from './context.ts';

export const adminOnly: MiddlewareHandler<AppEnv> = async (c, next) => {
  const secret = edgeOf(c.env).settings.ADMIN_TOKEN;
  if (!secret) throw new Refusal(404, 'The admin routes are off, because ADMIN_TOKEN is not set.');
  const given = /^Bearer +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1] ?? '';
  // Digests have one length, so that the comparison shows nothing of the secret's.
  if (!crypto.subtle.timingSafeEqual(await sha256(given), await sha256(secret))) {
    throw new Refusal(401, 'This needs the header "Authorization: Bearer <ADMIN_TOKEN>".');
  }
  await next();
  c.res.headers.set('cache-control', 'no-store');
};
