interface PlaylistText {
  readonly text: string;
  /** Turns a changed `text` back into bytes, with all that did not change exactly as it was. */
  encode(text: string): Uint8Array<ArrayBuffer>;
}

/** Keeps a byte-order mark. A file in a legacy code page is read a byte to a character, which loses nothing. */
export function decodePlaylist(bytes: Uint8Array): PlaylistText {
  try {
    const text = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
    return { text, encode: (changed) => new TextEncoder().encode(changed) as Uint8Array<ArrayBuffer> };
  } catch {
    const text = new TextDecoder('utf-16le', { fatal: false, ignoreBOM: true }).decode(Uint16Array.from(bytes));
    return { text, encode: (changed) => Uint8Array.from(changed, (character) => character.charCodeAt(0)) };
  }
}
