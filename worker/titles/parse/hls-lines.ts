/** A tag or a URI of a playlist. */
export interface Line {
  /** Such as `#EXTINF`; empty for a URI. */
  readonly tag: string;
  /** What follows the tag's colon, or the URI, without surrounding white space. */
  readonly value: string;
  /** Where `value` begins in the text. */
  readonly at: number;
}

/** Skips blank lines and comments. Any line ending will do, and a byte-order mark counts as white space. */
export function* linesOf(text: string): Generator<Line> {
  for (const { 0: match, index } of text.matchAll(/\S[^\r\n]*/g)) {
    const line = match.trimEnd();
    if (!line.startsWith('#')) yield { tag: '', value: line, at: index };
    else if (line.startsWith('#EXT')) {
      const colon = line.includes(':') ? line.indexOf(':') : line.length;
      yield { tag: line.slice(0, colon), value: line.slice(colon + 1), at: index + colon + 1 };
    }
  }
}

interface Attribute {
  readonly name: string;
  /** Without its quotes. */
  readonly value: string;
  /** Where `value` begins in the text. */
  readonly at: number;
}

export function* attributesOf(line: Line): Generator<Attribute> {
  for (const match of line.value.matchAll(/(?<![\w-])([\w-]+)=(?:"([^"]*)"?|([^,]*))/g)) {
    const [, name = '', inQuotes, bare = ''] = match;
    const at = line.at + match.index + name.length + 1;
    yield inQuotes === undefined ? { name, value: bare.trimEnd(), at } : { name, value: inQuotes, at: at + 1 };
  }
}

export function attributeMap(line: Line): Map<string, string> {
  const attributes = new Map<string, string>();
  for (const { name, value } of attributesOf(line)) attributes.set(name, value);
  return attributes;
}
