import type { Extent } from '../../common/extent.ts';
import type { Resource, Segment } from '../../media/title-index.ts';
import { checkSeconds, checkUrlLength, quoted, type Tally } from './limits.ts';
import { PlaylistError } from './title.ts';
import { childNamed, childrenNamed, type Element } from './xml.ts';

/** A Representation, with all that it inherits. */
export interface Placed {
  /** The Representation, its AdaptationSet and its Period. */
  readonly levels: readonly [Element, Element, Element];
  readonly base: string;
  /** Of the period, in seconds. */
  readonly start: number;
  readonly duration: number | undefined;
}

/** Segments that only the file's own `sidx` lists. */
export interface Indexed {
  readonly index: Resource & { readonly range: Extent };
  readonly init: Resource;
  /** What to add to a time in the file to place it in the title. */
  readonly shift: number;
}

/** A segment's place on the media's clock, in the timescale's ticks. */
interface Slot {
  readonly ticks: number;
  readonly length: number;
  /** `ticks` in full: clocks that count from 1970 in 100 ns steps pass 2^53. */
  readonly label: string;
}

function whole(text: string, what: string): bigint {
  if (!/^\s*-?\d{1,20}\s*$/.test(text)) throw new PlaylistError(`The ${what} ${quoted(text)} is not a whole number.`);
  return BigInt(text);
}

function byteRange(text: string | undefined): Extent | undefined {
  if (text === undefined) return undefined;
  const [, first, last] = /^(\d{1,15})-(\d{1,15})$/.exec(text.trim()) ?? [];
  if (!(Number(first) <= Number(last))) throw new PlaylistError(`The byte range ${quoted(text)} is malformed.`);
  return { start: Number(first), end: Number(last) + 1 };
}

/** Fills in the `$Name$` and `$Name%05d$` identifiers that `values` names, and leaves the others. */
function fill(template: string, values: Record<string, string | undefined>): string {
  return checkUrlLength(template).replace(/\$(\w*)(?:%0?(\d{0,2})[diu])?\$/g, (match, name: string, width = 0) => {
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    return value === undefined ? match : checkUrlLength(value).padStart(Number(width), '0');
  });
}

/** A SegmentTemplate, SegmentList or SegmentBase, whose attributes and children come from the nearest level. */
class Addressing {
  readonly name: string | undefined;
  readonly #placed: Placed;
  readonly #tally: Tally;
  readonly #elements: Element[];
  readonly #timescale: number;
  readonly #offset: bigint;

  constructor(placed: Placed, tally: Tally) {
    const all = placed.levels.flatMap(({ children }) => children.filter(({ name }) => name.startsWith('Segment')));
    this.name = all[0]?.name;
    this.#placed = placed;
    this.#tally = tally;
    this.#elements = all.filter(({ name }) => name === this.name);
    this.#timescale = Number(whole(this.#attribute('timescale') ?? '1', 'timescale'));
    this.#offset = whole(this.#attribute('presentationTimeOffset') ?? '0', 'presentationTimeOffset');
    if (this.#timescale <= 0) throw new PlaylistError('A timescale is not above zero.');
  }

  template(): Segment[] {
    const { id, bandwidth } = this.#placed.levels[0].attributes;
    const resolve = (uri: string) => this.#url(fill(uri, { RepresentationID: id, Bandwidth: bandwidth }));
    const [media, initialization] = [this.#attribute('media'), this.#attribute('initialization')];
    if (!media) throw new PlaylistError('A SegmentTemplate has no media attribute.');
    const template = resolve(media);
    const init = initialization ? { url: fill(resolve(initialization), { '': '$' }) } : this.#init();
    const first = Number(whole(this.#attribute('startNumber') ?? '1', 'startNumber'));
    const last = this.#attribute('endNumber');
    const count = last === undefined ? undefined : Math.max(0, Number(whole(last, 'endNumber')) - first + 1);
    return this.#place(this.#slots(count), init, ({ label }, at) => ({
      url: this.#tally.count(fill(template, { '': '$', Number: String(first + at), Time: label })),
    }));
  }

  list(): Segment[] {
    const urls = this.#elements.map((list) => childrenNamed(list, 'SegmentURL')).find(({ length }) => length) ?? [];
    return this.#place(this.#slots(urls.length), this.#init(), (_, at) => {
      const { media, mediaRange } = (urls[at] as Element).attributes;
      return { url: this.#url(media), range: byteRange(mediaRange) };
    });
  }

  /** A file with no `indexRange` is one segment, as subtitles often are. */
  single(): Segment[] | Indexed {
    const url = this.#url();
    const range = byteRange(this.#attribute('indexRange'));
    if (!range) return this.#place(this.#slots(1), this.#init(), () => ({ url }));
    return {
      index: { url, range },
      init: this.#init() ?? { url, range: { start: 0, end: Math.max(1, range.start) } },
      shift: this.#placed.start - Number(this.#offset) / this.#timescale,
    };
  }

  #attribute(name: string): string | undefined {
    return this.#elements.find(({ attributes }) => name in attributes)?.attributes[name];
  }

  #child(name: string): Element | undefined {
    return this.#elements.map((element) => childNamed(element, name)).find(Boolean);
  }

  #url(uri?: string): string {
    return uri ? this.#tally.url(uri.trim(), this.#placed.base) : this.#placed.base;
  }

  #init(): Resource | undefined {
    const attributes = this.#child('Initialization')?.attributes;
    return attributes && { url: this.#url(attributes.sourceURL), range: byteRange(attributes.range) };
  }

  #periodTicks(): number {
    const { duration } = this.#placed;
    if (duration === undefined) throw new PlaylistError('A period has no duration.');
    return duration * this.#timescale;
  }

  #slots(most: number | undefined): Slot[] {
    const slots: Slot[] = [];
    let clock = this.#offset;
    const add = (length: bigint, count: number) => {
      this.#tally.segments(Math.max(1, count));
      for (let left = count; left > 0; left--, clock += length) {
        slots.push({ ticks: Number(clock - this.#offset), length: Number(length), label: String(clock) });
      }
    };
    const lengthOf = (text: string) => {
      const length = whole(text, 'segment duration');
      if (length <= 0n) throw new PlaylistError('A segment duration is not above zero.');
      return length;
    };
    // The slack keeps a rounded period length from adding a segment that does not exist.
    const fitting = (ticks: number, length: bigint) => Math.ceil(ticks / Number(length) - 1e-4);

    const timeline = this.#child('SegmentTimeline');
    const duration = this.#attribute('duration');
    if (timeline) {
      clock = 0n;
      const runs = childrenNamed(timeline, 'S');
      for (const [at, { attributes }] of runs.entries()) {
        if (attributes.t !== undefined) clock = whole(attributes.t, 'segment time');
        const length = lengthOf(attributes.d ?? '');
        const repeats = Number(whole(attributes.r ?? '0', 'repeat count'));
        const until = runs[at + 1]?.attributes.t;
        if (repeats >= 0) add(length, repeats + 1);
        else if (until !== undefined) add(length, fitting(Number(whole(until, 'segment time') - clock), length));
        else add(length, fitting(this.#periodTicks() - Number(clock - this.#offset), length));
      }
    } else if (duration !== undefined) {
      add(lengthOf(duration), most ?? fitting(this.#periodTicks(), lengthOf(duration)));
    } else if ((most ?? 1) <= 1) add(BigInt(Math.ceil(this.#periodTicks())), 1);
    else throw new PlaylistError('A list of segments has neither a duration nor a timeline.');
    return slots.slice(0, most);
  }

  #place(slots: Slot[], init: Resource | undefined, locate: (slot: Slot, at: number) => Resource): Segment[] {
    return slots.map((slot, at) => {
      const { url, range } = locate(slot, at);
      const duration = checkSeconds(slot.length / this.#timescale, "A segment's duration");
      return { url, range, time: this.#placed.start + slot.ticks / this.#timescale, duration, init };
    });
  }
}

/** A Representation's segments on the title's clock. Some may lie outside the period. */
export function segmentsOf(placed: Placed, tally: Tally): Segment[] | Indexed {
  const addressing = new Addressing(placed, tally);
  if (addressing.name === 'SegmentTemplate') return addressing.template();
  return addressing.name === 'SegmentList' ? addressing.list() : addressing.single();
}
