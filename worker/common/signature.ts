import { toHex } from './digest.ts';

/** A signed path is this, a token, and the origin's path. Relative URIs in a playlist then inherit the token. */
export const SIGNED_PREFIX = '/_/s/';

/** `1.<expiry>.<scope>.<HMAC>`; the scope is `f` for one file, or how many folders deep the signed folder lies. */
const TOKEN = /^1\.(\d{1,12})\.(f|\d{1,3})\.([0-9a-f]{64})$/;

export interface Grant {
  /** The origin's path with its query, encoded as it is in a URL. */
  readonly path: string;
  /** Seconds since 1970. */
  readonly expires: number;
  /** A folder that holds `path`, ending in a slash. The signature then covers all that is in it. */
  readonly folder?: string | undefined;
}

export function importSigningKey(secret: string): Promise<CryptoKey> {
  const algorithm = { name: 'HMAC', hash: 'SHA-256' };
  return crypto.subtle.importKey('raw', new TextEncoder().encode(secret), algorithm, false, ['sign', 'verify']);
}

const message = (expires: number | string, scope: string, covered: string) =>
  new TextEncoder().encode(`1\n${expires}\n${scope}\n${covered}`);

/**
 * Makes the path of an expiring URL.
 * @example await signPath(secret, { path: '/film/master.m3u8', folder: '/film/', expires: Date.now() / 1000 + 3600 })
 */
export async function signPath(secret: string, { path, expires, folder }: Grant): Promise<string> {
  if (!path.startsWith('/')) throw new RangeError('The path to sign must begin with a slash.');
  if (folder !== undefined && !(folder.endsWith('/') && path.split('?')[0]?.startsWith(folder))) {
    throw new RangeError(`The folder must end in a slash and hold the path; ${folder} does not.`);
  }
  const until = Math.ceil(expires);
  const scope = folder === undefined ? 'f' : String(folder.split('/').length - 2);
  const mac = await crypto.subtle.sign('HMAC', await importSigningKey(secret), message(until, scope, folder ?? path));
  return `${SIGNED_PREFIX}1.${until}.${scope}.${toHex(new Uint8Array(mac))}${path}`;
}

/** Checks a token for a path against each key, in constant time. `now` is in seconds. */
export async function checkToken(
  keys: readonly CryptoKey[],
  token: string,
  path: string,
  now: number,
): Promise<'valid' | 'expired' | 'invalid'> {
  const [, expires, scope, hex] = TOKEN.exec(token) ?? [];
  if (!expires || !scope || !hex) return 'invalid';
  const folders = (path.split('?')[0] as string).split('/').slice(0, -1);
  const covered = scope === 'f' ? path : `${folders.slice(0, Number(scope) + 1).join('/')}/`;
  const mac = Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
  for (const key of keys) {
    if (await crypto.subtle.verify('HMAC', key, mac, message(expires, scope, covered))) {
      return now < Number(expires) ? 'valid' : 'expired';
    }
  }
  return 'invalid';
}
