// A token is the part of a query that `IGNORE_QUERY` leaves out of the key. `source` is a path that may have one.
import { cacheKey, isListed, withoutParameters } from './cache-key.ts';

export const withoutQuery = (path: string) => path.split('?', 1)[0] as string;

/** Such as `sig=abc&expires=1`. Empty if there is none. */
export function tokenOf(source: string, ignored: readonly string[]): string {
  return withoutParameters(source, (name) => !isListed(name, ignored)).slice(withoutQuery(source).length + 1);
}

export function withToken(key: string, token: string): string {
  return token === '' ? key : `${key}${key.includes('?') ? '&' : '?'}${token}`;
}

/** The same path with a token that no origin has given out. */
export function withMadeUpToken(source: string, ignored: readonly string[]): string {
  const names = tokenOf(source, ignored)
    .split('&')
    .flatMap((pair) => pair.split('=', 1)[0] || []);
  return withToken(cacheKey(source, ignored), names.map((name) => `${name}=0`).join('&'));
}
