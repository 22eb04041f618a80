import { AwsV4Signer } from 'aws4fetch';
import { discard, type Origin, OriginError, type OriginRequest } from './origin.ts';
import type { OriginSettings } from './settings.ts';

const MAX_REDIRECTS = 5;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** For requests of our own. Many firewalls refuse one that lacks these. */
const OWN_HEADERS = { 'user-agent': 'Mozilla/5.0 (compatible; Snapseek)', accept: '*/*' };

/** What another host, or a bucket opened with our key, gets of a viewer's headers. */
function rangeOnly(headers: Headers): Headers {
  const range = headers.get('range');
  return new Headers({ 'accept-encoding': 'identity', ...(range && { range }) });
}

/** A web server or an S3-compatible bucket. Follows redirects itself, to check each host and withhold credentials. */
export class HttpOrigin implements Origin {
  readonly id: string;
  readonly #home: string;
  readonly #settings: OriginSettings;
  readonly #signingKeys = new Map<string, ArrayBuffer>();

  constructor(id: string, settings: OriginSettings) {
    this.id = id;
    this.#home = new URL(id).origin;
    this.#settings = settings;
  }

  async get({ path, headers, signal, calls }: OriginRequest): Promise<Response> {
    let url = new URL(this.id + path);
    if (this.#settings.S3_ACCESS_KEY_ID) {
      // Signed with our key, a query or a folder would let viewers list the bucket or read its ACLs.
      if (url.pathname.endsWith('/')) return new Response('Not found\n', { status: 404 });
      url.search = '';
    }
    for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
      if (calls.left <= 0) throw new OriginError('call-limit', 'The request has used all of its CALL_LIMIT.');
      calls.spend();
      const sent = url.origin === this.#home ? await this.#withCredentials(url, headers) : rangeOnly(headers);
      for (const [name, value] of Object.entries(OWN_HEADERS)) if (!sent.has(name)) sent.set(name, value);
      // Without no-store, Cloudflare's own cache may fetch the whole file for one range.
      const response = await fetch(url, { headers: sent, signal, redirect: 'manual', cache: 'no-store' });
      const location = REDIRECTS.has(response.status) && response.headers.get('location');
      const next = location && URL.parse(location, url.href);
      if (!next || !this.#allows(next)) return response;
      discard(response);
      url = next;
    }
    throw new OriginError('redirect-loop', `The origin redirected more than ${MAX_REDIRECTS} times.`);
  }

  #allows(url: URL): boolean {
    if (!/^https?:$/.test(url.protocol) || url.username || url.password) return false;
    const { ORIGINS, REDIRECT_HOSTS } = this.#settings;
    return (
      ORIGINS.some((origin) => URL.parse(origin)?.host === url.host) ||
      REDIRECT_HOSTS.some((host) => (host.startsWith('*.') ? url.host.endsWith(host.slice(1)) : url.host === host))
    );
  }

  async #withCredentials(url: URL, viewers: Headers): Promise<Headers> {
    const { ORIGIN_HEADER, S3_ACCESS_KEY_ID, S3_SECRET_ACCESS_KEY, S3_REGION } = this.#settings;
    const headers = S3_ACCESS_KEY_ID ? rangeOnly(viewers) : new Headers(viewers);
    if (S3_ACCESS_KEY_ID && S3_SECRET_ACCESS_KEY) {
      const signed = await new AwsV4Signer({
        url: url.href,
        service: 's3',
        accessKeyId: S3_ACCESS_KEY_ID,
        secretAccessKey: S3_SECRET_ACCESS_KEY,
        region: S3_REGION,
        cache: this.#signingKeys,
      }).sign();
      for (const [name, value] of signed.headers) headers.set(name, value);
    }
    if (ORIGIN_HEADER) headers.set(ORIGIN_HEADER.name, ORIGIN_HEADER.value);
    return headers;
  }
}
