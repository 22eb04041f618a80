/**
 * By origin: the validator under which it is known to serve this version, or null if it serves other bytes.
 * It is empty where the origin gives none that can be relied on.
 */
export type Validators = Readonly<Record<string, string | null>>;

/** One version of a file. */
export interface Identity {
  readonly size: number;
  readonly validators: Validators;
  /** For a playlist: a digest that is the same whatever tokens the origin writes into it. */
  readonly outline?: string | undefined;
}

/** What one reply shows of its version. */
export interface Reply {
  readonly origin: string;
  readonly validator: string;
  readonly size: number | undefined;
}

export interface Freshness {
  /** Seconds for which the origin lets the file be served unchecked; absent if it does not say. */
  readonly lifetime?: number;
  /** Whether it forbids serving past that even while it is down. */
  readonly strict: boolean;
}

/** What a reply says of a file. Plain JSON, and the same for every viewer. */
export interface Description extends Identity {
  readonly headers: Readonly<Record<string, string>>;
  readonly freshness: Freshness;
}

export type Unshareable = 'private' | 'no-store' | 'vary' | 'no-validator' | 'unsteady-validator' | 'not-media' | 'key';

/** Headers about one connection or one transfer, or that Snapseek writes itself. */
const NOT_PASSED_ON =
  /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|alt-svc|date|content-(length|range|encoding|md5|digest)|accept-ranges|access-control-.*|cf-.*|x-amz-.*|server-timing|cache-status|snapseek-.*)$/;
const HARMLESS_VARY = /^(accept-encoding|origin|range|access-control-request-\w+)?$/i;
const MAX_STORED_HEADER = 2048;

const IMPERSONAL = ['content-type', 'etag', 'last-modified', 'cache-control'];

/** Of a reply to a token, the only headers that are stored. Any other may repeat the token, or name its viewer. */
export function impersonal<File extends Pick<Description, 'headers'>>(file: File): File {
  return {
    ...file,
    headers: Object.fromEntries(Object.entries(file.headers).filter(([name]) => IMPERSONAL.includes(name))),
  };
}

export function passedOn(headers: Headers): [string, string][] {
  return [...headers].filter(([name]) => !NOT_PASSED_ON.test(name));
}

/** Changes whenever the file does. Empty if the origin gives nothing to tell versions apart. */
export function validatorOf(headers: Headers): string {
  const etag = headers.get('etag');
  return etag && !etag.startsWith('W/') ? etag : [etag, headers.get('last-modified')].filter(Boolean).join(' ');
}

function directivesOf(headers: Headers): Map<string, string> {
  const directives = (headers.get('cache-control') ?? '').toLowerCase().matchAll(/([\w-]+)(?:=("[^"]*"|[^,\s]*))?/g);
  return new Map(Array.from(directives, ([, name = '', value = '']) => [name, value.replaceAll('"', '')]));
}

/** RFC 9111 section 4.2.1, for a shared cache. A value that cannot be read means already stale. */
export function freshnessOf(headers: Headers, least: number): Freshness {
  const directives = directivesOf(headers);
  const strict = ['no-cache', 'must-revalidate', 'proxy-revalidate', 's-maxage'].some((name) => directives.has(name));
  const maxAge = directives.has('no-cache') ? '0' : (directives.get('s-maxage') ?? directives.get('max-age'));
  const expires = headers.get('expires');
  if (maxAge === undefined && expires === null) return { strict };
  const sentAt = Date.parse(headers.get('date') ?? '') || Date.now();
  const granted = maxAge === undefined ? (Date.parse(expires ?? '') - sentAt) / 1000 : Number(maxAge);
  return { lifetime: Math.min(2 ** 31, Math.max(least, (granted || 0) - (Number(headers.get('age')) || 0))), strict };
}

/** How long a file may be served unchecked: the origin's lifetime for it, up to `mostSeconds`. */
export function lifetimeMs({ freshness }: Pick<Description, 'freshness'>, mostSeconds: number): number {
  return Math.min(freshness.lifetime ?? Number.POSITIVE_INFINITY, mostSeconds) * 1000;
}

/** The request headers by which a reply says that it differs, less those that are harmless or `ignored`. */
export function variesBy(headers: Headers, ignored: readonly string[]): string[] {
  const names = (headers.get('vary') ?? '').split(',').map((name) => name.trim());
  return names.filter((name) => !HARMLESS_VARY.test(name) && !ignored.includes(name.toLowerCase()));
}

/** Some servers date a file by the reply. RFC 9110 section 8.8.2.2 does not trust so young a date in any case. */
export function isDatedNow(headers: Headers): boolean {
  if (/^(?!W\/)./.test(headers.get('etag') ?? '')) return false;
  const sentAt = Date.parse(headers.get('date') ?? '') || Date.now();
  return Math.abs(sentAt - Date.parse(headers.get('last-modified') ?? '')) <= 1000;
}

/** Why a reply must not be kept for other viewers, if there is a reason. */
export function unshareable(headers: Headers, ignoredVary: readonly string[]): Unshareable | undefined {
  const directives = directivesOf(headers);
  if (directives.has('no-store')) return 'no-store';
  if (directives.has('private')) return 'private';
  if (variesBy(headers, ignoredVary).length > 0) return 'vary';
  if (/^text\/html\b/i.test(headers.get('content-type') ?? '')) return 'not-media';
  return validatorOf(headers) ? undefined : 'no-validator';
}

export function describe(origin: string, headers: Headers, size: number, leastLifetime: number): Description {
  const shared = passedOn(headers).filter(
    ([name, value]) => name !== 'set-cookie' && name !== 'vary' && value.length <= MAX_STORED_HEADER,
  );
  return {
    size,
    validators: { [origin]: validatorOf(headers) },
    headers: Object.fromEntries(shared),
    freshness: freshnessOf(headers, leastLifetime),
  };
}

/**
 * Whether an origin's reply is of the known version. A mirror that has not been compared is `unproven`: mirrors often
 * give one file different validators, so its answer shows neither that the file is the same nor that it has changed.
 */
export function compareVersion(
  known: Identity,
  reply: Reply,
  origins: readonly string[],
): 'same' | 'changed' | 'unproven' {
  const sameSize = (reply.size ?? known.size) === known.size;
  const expected = known.validators[reply.origin];
  if (expected === '') return sameSize ? 'same' : 'changed';
  if (typeof expected === 'string') return sameSize && reply.validator === expected ? 'same' : 'changed';
  if (sameSize && reply.validator && Object.values(known.validators).includes(reply.validator)) return 'same';
  return origins.some((origin) => typeof known.validators[origin] === 'string') ? 'unproven' : 'changed';
}
