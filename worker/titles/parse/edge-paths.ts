import type { Resolve } from './title.ts';

/** A made-up host that lets the URL parser resolve one edge path against another. */
const EDGE = 'http://edge.invalid';

const WITH_HOST = /^(?:https?:)?\/\/[^/?#]*/i;

export const isEdgePath = (url: string) => url.startsWith('/');
export const isRootRelative = (uri: string) => uri.startsWith('/') && !uri.startsWith('//');

/** Knows which URIs name the origin, and by what path the edge serves them. */
export class EdgePaths {
  readonly #origins: { host: string; base: string }[];

  /** Each origin is a URL, with or without a base path. */
  constructor(origins: readonly string[]) {
    this.#origins = origins.flatMap((origin) => {
      const { host, pathname } = new URL(origin);
      return host ? [{ host, base: pathname.replace(/\/$/, '') }] : [];
    });
  }

  /**
   * The edge's path for a URI that names an origin, by either scheme, or that begins at the root. The rest of the URI
   * stays as it was written, since it may be a template. Undefined for a relative URI and for any other host.
   */
  pathOf(uri: string): string | undefined {
    const authority = WITH_HOST.exec(uri)?.[0];
    if (authority === undefined && !isRootRelative(uri)) return undefined;
    const host = authority && URL.parse(authority, 'https://edge.invalid')?.host;
    const rest = uri.slice(authority?.length);
    const path = rest.startsWith('/') ? rest : `/${rest}`;
    const origin = this.#origins.find(
      (origin) => (authority === undefined || origin.host === host) && path.startsWith(`${origin.base}/`),
    );
    // Outside the base path, a URI from the root was written for the edge, as under any CDN.
    const onEdge = origin ? path.slice(origin.base.length) : authority === undefined ? path : undefined;
    return onEdge === undefined || /^\/[/\\]/.test(onEdge) ? undefined : onEdge;
  }

  /** Resolves to an edge path what the edge serves, and to a full URL what it does not. */
  readonly resolve: Resolve = (uri, base) => {
    const path = isEdgePath(base) || WITH_HOST.test(uri) ? this.pathOf(uri) : undefined;
    const url = new URL(path ?? uri, path !== undefined ? EDGE : isEdgePath(base) ? EDGE + base : base);
    return url.origin === EDGE ? url.pathname + url.search : url.href;
  };
}
