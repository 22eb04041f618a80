import type { Visit } from './visit.ts';

/** Snapseek makes its own ranges and judges conditions itself; the rest belong to one connection. */
const NOT_FORWARDED =
  /^(host|connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|content-.*|range|if-.*|accept-encoding|cf-.*|cdn-loop|mf-.*)$/;
const CREDENTIALS = /^(authorization|cookie)$/;
/** Any header not listed here might be a credential. */
const ANONYMOUS =
  /^(accept|accept-language|user-agent|referer|origin|cache-control|pragma|priority|dnt|icy-metadata|sec-.*|cmcd-.*|x-forwarded-.*|x-real-ip|x-playback-session-id|upgrade-insecure-requests)$/;

/** What the origin gets of a request that it answers directly. */
export function forwardedHeaders({ request, edge }: Visit): Headers {
  const withCredentials = edge.settings.FORWARD_CREDENTIALS === 'true';
  return new Headers(
    [...request.headers].filter(([name]) => !NOT_FORWARDED.test(name) && (withCredentials || !CREDENTIALS.test(name))),
  );
}

export function isAnonymous(forwarded: Headers): boolean {
  return [...forwarded.keys()].every((name) => ANONYMOUS.test(name));
}

/** Cookies do not count: browsers send them unasked, and the cache holds only what the origin gave out with none. */
export function hasCredentials({ request, edge }: Visit): boolean {
  return edge.settings.FORWARD_CREDENTIALS === 'true' && request.headers.has('authorization');
}
