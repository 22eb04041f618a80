import type { RenditionKind, Segment } from '../../media/title-index.ts';
import { type Indexed, type Placed, segmentsOf } from './dash-segments.ts';
import { checkRenditionCount, checkSeconds, quoted, type Tally } from './limits.ts';
import { PlaylistError } from './title.ts';
import { childNamed, childrenNamed, type Element, parseXml } from './xml.ts';

const MAX_PERIODS = 200;
/** Of a Period, AdaptationSet or Representation, whose children are searched once for each Representation. */
const MAX_CHILDREN = 500;

/** One Representation of one period. */
export interface Track {
  readonly id: string;
  readonly kind: RenditionKind;
  readonly language: string;
  readonly bandwidth: number;
  readonly segments: readonly Segment[] | Indexed;
}

export interface Period {
  readonly start: number;
  /** Infinity where the playlist does not say. */
  readonly end: number;
  readonly tracks: readonly Track[];
}

export const isLiveMpd = (mpd: Element) => mpd.attributes.type === 'dynamic';

export function parseMpd(text: string): Element {
  const mpd = parseXml(text);
  if (mpd.name !== 'MPD') throw new PlaylistError(`The manifest's root is ${quoted(mpd.name)}, not MPD.`);
  return mpd;
}

const ISO_DURATION = /^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d*)?|\.\d+)S)?)?$/;
const ISO_UNITS = [365 * 86_400, 30 * 86_400, 86_400, 3600, 60, 1];

function seconds(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const parts = ISO_DURATION.exec(text.trim());
  const total = parts ? ISO_UNITS.reduce((sum, unit, at) => sum + unit * Number(parts[at + 1] ?? 0), 0) : Number.NaN;
  return checkSeconds(total, `The duration ${quoted(text)}`);
}

function kindOf(representation: Element, set: Element): RenditionKind {
  const trickPlay = childrenNamed(set, 'EssentialProperty').some(({ attributes }) =>
    attributes.schemeIdUri?.endsWith('/trickmode'),
  );
  const type = representation.attributes.mimeType ?? set.attributes.mimeType ?? set.attributes.contentType ?? 'video';
  if (type.startsWith('audio')) return 'audio';
  return type.startsWith('video') && !trickPlay ? 'video' : 'other';
}

/** Of several BaseURLs, players begin with the first. */
function baseOf(element: Element, base: string, tally: Tally): string {
  if (element.children.length > MAX_CHILDREN) {
    throw new PlaylistError(`A ${element.name} has more than ${MAX_CHILDREN} children.`);
  }
  const uri = childNamed(element, 'BaseURL')?.text.trim();
  return uri ? tally.url(uri, base) : base;
}

function tracksOf(
  url: string,
  period: Element,
  { base, start, duration }: Omit<Placed, 'levels'>,
  tally: Tally,
): Track[] {
  const tracks: Track[] = [];
  for (const set of childrenNamed(period, 'AdaptationSet')) {
    const setBase = baseOf(set, base, tally);
    for (const representation of childrenNamed(set, 'Representation')) {
      checkRenditionCount(tracks.length + 1);
      const levels = [representation, set, period] as const;
      const bandwidth = Number(representation.attributes.bandwidth);
      const id = (representation.attributes.id ?? String(tracks.length)).slice(0, 200);
      let segments: Track['segments'];
      try {
        segments = segmentsOf({ levels, base: baseOf(representation, setBase, tally), start, duration }, tally);
      } catch (error) {
        segments = tally.leaveOut(`${url}#${id}`, error);
      }
      tracks.push({
        id,
        kind: kindOf(representation, set),
        language: set.attributes.lang ?? '',
        bandwidth: bandwidth > 0 && Number.isFinite(bandwidth) ? bandwidth : 0,
        segments,
      });
    }
  }
  return tracks;
}

/** The periods of an on-demand MPD, in order. */
export function periodsOf(mpd: Element, url: string, tally: Tally): Period[] {
  const elements = childrenNamed(mpd, 'Period');
  if (elements.length > MAX_PERIODS) throw new PlaylistError(`The manifest has more than ${MAX_PERIODS} periods.`);
  const base = baseOf(mpd, url, tally);
  let previousEnd: number | undefined = 0;
  return elements.map((period, at) => {
    if (Object.keys(period.attributes).some((name) => name.endsWith(':href'))) {
      throw new PlaylistError('A period lies in another document (xlink).');
    }
    const start: number | undefined = seconds(period.attributes.start) ?? previousEnd;
    if (start === undefined) throw new PlaylistError('A period has no start, and the one before it no duration.');
    const next = elements[at + 1];
    const length = seconds(period.attributes.duration);
    const end =
      seconds(next?.attributes.start) ??
      (length === undefined ? seconds(next ? undefined : mpd.attributes.mediaPresentationDuration) : start + length);
    if (end !== undefined && end < start) throw new PlaylistError('A period ends before it starts.');
    previousEnd = end;
    const place = { base: baseOf(period, base, tally), start, duration: end === undefined ? undefined : end - start };
    return { start, end: end ?? Number.POSITIVE_INFINITY, tracks: tracksOf(url, period, place, tally) };
  });
}
