import { type Extent, intersect, merge, totalBytes } from '../../worker/common/extent.ts';
import type { Reply } from './host.ts';

/** nginx, Cloudflare, CloudFront, Fastly, Varnish, Akamai, Bunny and Vercel, as they are usually set up. */
const STATUS_HEADERS = ['cf-cache-status', 'x-cache-status', 'x-cache', 'x-proxy-cache', 'cdn-cache', 'x-vercel-cache'];
const HIT = /hit|stale|updating|revalidated/i;
const NEAR_STORES = ['memory', 'cache'];

/** The bytes that `Content-Range` names. */
export function contentRange({ headers }: Pick<Reply, 'headers'>): Extent | undefined {
  const [, first, last] = /^bytes (\d+)-(\d+)\//.exec(headers['content-range'] ?? '') ?? [];
  return first === undefined ? undefined : { start: Number(first), end: Number(last) + 1 };
}

function listedExtents(header: string): readonly Extent[] {
  return merge(
    header.split(',').flatMap((range) => {
      const [, first, last] = /^\s*(\d+)-(\d+)\s*$/.exec(range) ?? [];
      return first === undefined ? [] : [{ start: Number(first), end: Number(last) + 1 }];
    }),
  );
}

/** Where caches stand in a row, a hit in any of them spares the origin. */
function isHit({ headers }: Reply): boolean {
  const standard = headers['cache-status'];
  if (standard !== undefined) return /;\s*hit(?:=\?1)?\s*(?:[;,]|$)/i.test(standard);
  const stated = STATUS_HEADERS.flatMap((name) => headers[name] ?? []);
  return stated.length > 0 ? stated.some((status) => HIT.test(status)) : Number(headers.age) > 0;
}

/** How many of a reply's bytes, which begin at `start` in the file, the server says came from a cache. */
export function cachedBytes(reply: Reply, start: number): number {
  if (isHit(reply)) return reply.bytes;
  const listed = reply.headers['snapseek-cached'];
  if (listed === undefined || reply.bytes === 0) return 0;
  return totalBytes(intersect(listedExtents(listed), [{ start, end: start + reply.bytes }]));
}

/**
 * Whether a reply's cached bytes were in the viewer's location. An edge names the store of the first bytes; any other
 * cache is taken to have its hits at hand.
 */
export function isNear({ headers }: Reply): boolean {
  const [, store] = /(?:^|,)\s*snapseek\s*;[^,]*?desc="?(\w+)/.exec(headers['server-timing'] ?? '') ?? [];
  return store === undefined || NEAR_STORES.includes(store);
}
