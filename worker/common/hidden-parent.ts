/** A path that is escaped more deeply than this is taken to hide something. */
const MOST_DECODINGS = 4;

const ESCAPE = /%u([\da-f]{4})|%([\da-f]{2})/gi;
/** An ASCII character spelt in two to four bytes. UTF-8 forbids that, but some decoders allow it. */
const OVERLONG = /(?:[\xc0\xc1]|\xe0[\x80\x81]|\xf0\x80[\x80\x81])[\x80-\xbf]/g;
/** Two or more dots, among characters that servers trim, and before anything that they cut off. */
const PARENT = /^[\s\p{Cc}+]*\.[\s\p{Cc}+]*\.[\s\p{Cc}+.]*(?:$|[;?#:\0])/u;

function fromOverlong(bytes: string): string {
  return String.fromCharCode(
    ((bytes.charCodeAt(bytes.length - 2) & 1) << 6) | (bytes.charCodeAt(bytes.length - 1) & 63),
  );
}

/** Decodes once, as leniently as any server might. Look-alikes such as a full-width dot become the plain character. */
function decodeLeniently(path: string): string {
  return path
    .replace(ESCAPE, (_, wide, narrow) => String.fromCharCode(Number.parseInt(wide ?? narrow, 16)))
    .replace(OVERLONG, fromOverlong)
    .replace(/[\x80-\xff]+/g, (bytes) => new TextDecoder().decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0))))
    .normalize('NFKC');
}

/**
 * Whether some origin could read a segment of the path as `..`, and so leave a signed folder or its base path.
 * URL parsing removes the plain forms. These survive it, and proxies in a row may each decode once more.
 */
export function hidesParent(path: string): boolean {
  let decoded = path;
  for (let round = 0; round <= MOST_DECODINGS; round++) {
    if (decoded.split(/[/\\]/).some((segment) => PARENT.test(segment))) return true;
    if (!/%(u[\da-f]{2})?[\da-f]{2}/i.test(decoded)) return false;
    decoded = decodeLeniently(decoded);
  }
  return true;
}
