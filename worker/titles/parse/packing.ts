import type { PackedRendition, PackedTitle, Rendition, Resource, Segment, Title } from '../../media/title-index.ts';

export function commonPrefix(texts: readonly string[]): string {
  let prefix = texts[0] ?? '';
  for (const text of texts) while (!text.startsWith(prefix)) prefix = prefix.slice(0, -1);
  return prefix;
}

function commonSuffix(texts: readonly string[]): string {
  let suffix = texts[0] ?? '';
  for (const text of texts) while (!text.endsWith(suffix)) suffix = suffix.slice(1);
  return suffix;
}

const micros = (seconds: number) => Math.round(seconds * 1e6);

function packRendition({ segments, ...rest }: Rendition): PackedRendition {
  const prefix = commonPrefix(segments.map(({ url }) => url));
  const tails = segments.map(({ url }) => url.slice(prefix.length));
  const suffix = commonSuffix(tails);
  const endOf = (segment?: Segment) => (segment ? micros(segment.time) + micros(segment.duration) : 0);
  return {
    ...rest,
    prefix,
    suffix,
    names: tails.map((tail) => tail.slice(0, tail.length - suffix.length)),
    durations: segments.map(({ duration }) => micros(duration)),
    gaps: segments.map(({ time }, at) => micros(time) - endOf(segments[at - 1])),
    ranges: segments.some(({ range }) => range)
      ? segments.flatMap(({ range }) => (range ? [range.start, range.end - range.start] : [0, 0]))
      : [],
    inits: segments.flatMap(({ init }, at) => (init === segments[at - 1]?.init ? [] : [{ at, init }])),
  };
}

function unpackRendition(packed: PackedRendition): Rendition {
  const { prefix, suffix, names, durations, gaps, ranges, inits, ...rest } = packed;
  const changes = new Map(inits.map(({ at, init }) => [at, init]));
  let init: Resource | undefined;
  let clock = 0;
  const segments = names.map((name, at): Segment => {
    const [start = 0, length] = [ranges[2 * at], ranges[2 * at + 1]];
    const time = clock + (gaps[at] as number);
    clock = time + (durations[at] as number);
    if (changes.has(at)) init = changes.get(at);
    const range = length ? { start, end: start + length } : undefined;
    return { url: prefix + name + suffix, range, time: time / 1e6, duration: (clock - time) / 1e6, init };
  });
  return { ...rest, segments };
}

export const packTitle = (title: Title): PackedTitle => ({ ...title, renditions: title.renditions.map(packRendition) });

export const unpackTitle = (packed: PackedTitle): Title => ({
  ...packed,
  renditions: packed.renditions.map(unpackRendition),
});
