import { MiB } from '../../common/units.ts';
import { folderOf } from '../../media/playlist-names.ts';
import type { Title } from '../../media/title-index.ts';
import { commonPrefix } from './packing.ts';

/** A segment's place in its title: positions in `renditions` and in that rendition's `segments`. */
export interface Place {
  readonly rendition: number;
  readonly segment: number;
}

/** Every file of a title, by URL. */
export class TitleFiles {
  readonly #title: Title;
  /** Each place is one small integer, since there may be tens of thousands. */
  readonly #places = new Map<string, number[] | number>();

  constructor(title: Title) {
    this.#title = title;
    const count = title.renditions.length;
    const note = (url: string) => this.#places.has(url) || this.#places.set(url, []);
    for (const url of [title.url, ...title.keys]) note(url);
    for (const [rendition, { listings, segments }] of title.renditions.entries()) {
      for (const { url } of listings) note(url);
      for (const [segment, { url, init }] of segments.entries()) {
        const [place, others] = [segment * count + rendition, this.#places.get(url)];
        if (Array.isArray(others)) others.push(place);
        else this.#places.set(url, others === undefined ? place : [others, place]);
        if (init) note(init.url);
      }
    }
  }

  has(url: string): boolean {
    return this.#places.has(url);
  }

  /** The segment that a read from `offset` is after. Undefined for a playlist, an init segment or a key. */
  find(url: string, offset: number): Place | undefined {
    const { renditions } = this.#title;
    for (const place of [this.#places.get(url) ?? []].flat()) {
      const [rendition, segment] = [place % renditions.length, Math.floor(place / renditions.length)];
      const range = renditions[rendition]?.segments[segment]?.range;
      if (!range || (range.start <= offset && offset < range.end)) return { rendition, segment };
    }
    return undefined;
  }

  /** For each folder that holds files of the title, how all their URLs begin. */
  prefixes(): string[] {
    return Array.from(Map.groupBy(this.#places.keys(), folderOf).values(), commonPrefix);
  }
}

/** A larger file is a video of its own, whatever it is called. */
const LARGEST_SEGMENT = 32 * MiB;

/** Whether a file's name marks it as one segment of some stream, known or not. */
export function isNamedAsSegment(url: string, size: number): boolean {
  return size <= LARGEST_SEGMENT && /^[^?]*\.(?:ts|m4s|m4f|cmf[vat])(?:$|\?)/i.test(url);
}

/** Whether a file's first 8 bytes mark it so: they open a fragment of an MP4, with no header before it. */
export function beginsAsSegment(firstBytes: Uint8Array): boolean {
  return ['styp', 'sidx', 'moof', 'emsg', 'prft'].includes(String.fromCharCode(...firstBytes.subarray(4, 8)));
}
