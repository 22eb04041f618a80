import type { MiddlewareHandler } from 'hono';
import type { AppEnv } from './context.ts';
import { edgeOf } from './context.ts';

export const ALLOWED_METHODS = 'GET, HEAD, OPTIONS';

const EXPOSED =
  'Content-Range, Content-Length, Accept-Ranges, ETag, Retry-After, Cache-Status, Server-Timing, Snapseek-Cached';

/** Puts the same headers on hits, misses and errors, whether or not the request named its site. */
export const cors: MiddlewareHandler<AppEnv> = async (c, next) => {
  const sites = edgeOf(c.env).settings.CORS_ORIGINS;
  if (c.req.method === 'OPTIONS') {
    c.res = new Response(null, {
      status: 204,
      headers: {
        allow: ALLOWED_METHODS,
        'access-control-allow-methods': c.req.path === '/_/schedule' ? `${ALLOWED_METHODS}, DELETE` : ALLOWED_METHODS,
        'access-control-allow-headers': c.req.header('access-control-request-headers') ?? 'Range, If-Range',
        'access-control-max-age': '86400',
        vary: 'Access-Control-Request-Headers',
      },
    });
  } else {
    await next();
  }

  const { headers } = c.res;
  const site = c.req.header('origin') ?? '';
  const named = sites.includes(site);
  if (sites.some((allowed) => allowed !== '*')) headers.append('vary', 'Origin');
  if (!named && !sites.includes('*')) return;
  headers.set('access-control-allow-origin', named ? site : '*');
  headers.set('access-control-expose-headers', EXPOSED);
  headers.set('timing-allow-origin', named ? site : '*');
  if (named && site !== '*') headers.set('access-control-allow-credentials', 'true');
};
