import type { Rendition, Resource, Segment, Title } from '../../media/title-index.ts';
import { isLiveMpd, type Period, parseMpd, periodsOf, type Track } from './dash.ts';
import { indexedSegments } from './dash-index.ts';
import type { Tally } from './limits.ts';
import { reachable, readEach, type TitleSource } from './source.ts';
import { endOf, PlaylistError } from './title.ts';

interface LoadedTrack extends Track {
  readonly listings: readonly Resource[];
  readonly segments: readonly Segment[];
}

/** Cuts segments to their period, and drops any that a faulty timeline puts out of order. */
function within(segments: readonly Segment[], { start, end }: Period): Segment[] {
  const inside: Segment[] = [];
  for (const segment of segments) {
    const time = Math.max(start, segment.time);
    const duration = Math.min(end, endOf(segment)) - time;
    if (duration > 1e-3 && time > (inside.at(-1)?.time ?? -1)) inside.push({ ...segment, time, duration });
  }
  return inside;
}

async function loadTrack(track: Track, period: Period, source: TitleSource, tally: Tally): Promise<LoadedTrack> {
  const { segments } = track;
  if (!('index' in segments)) return { ...track, listings: [], segments: within(reachable(segments, source), period) };
  if (!source.allows(segments.index.url)) return { ...track, listings: [], segments: [] };
  const listed = await indexedSegments(segments, source, tally);
  return { ...track, listings: [segments.index], segments: within(reachable(listed, source), period) };
}

/** What a player on `track` most likely plays in another period. */
function counterpart(track: Track, tracks: readonly LoadedTrack[]): LoadedTrack | undefined {
  const distance = (other: Track) =>
    (other.language === track.language ? 0 : 2e12) +
    (other.id === track.id ? 0 : 1e12) +
    Math.abs(other.bandwidth - track.bandwidth);
  return tracks.filter(({ kind }) => kind === track.kind).sort((a, b) => distance(a) - distance(b))[0];
}

const secondsOf = (tracks: readonly LoadedTrack[]) =>
  Math.max(0, ...tracks.map(({ segments }) => segments.reduce((sum, { duration }) => sum + duration, 0)));

/** The longest period names the renditions, and each runs on through the other periods. */
export async function loadDash(
  text: string,
  url: string,
  source: TitleSource,
  tally: Tally,
): Promise<Pick<Title, 'renditions' | 'keys'>> {
  const mpd = parseMpd(text);
  if (isLiveMpd(mpd)) throw new PlaylistError('The manifest is live.');
  const periods: LoadedTrack[][] = [];
  for (const period of periodsOf(mpd, url, tally)) {
    const tracks = await readEach(period.tracks, (track) =>
      loadTrack(track, period, source, tally).catch((error) =>
        tally.leaveOut('index' in track.segments ? track.segments.index.url : url, error),
      ),
    );
    periods.push(tracks.flat().filter(({ segments }) => segments.length > 0));
  }
  const lengths = periods.map(secondsOf);
  const main = periods[lengths.indexOf(Math.max(...lengths))] ?? [];
  const ids = main.map(({ id }, at) => (main.findIndex((other) => other.id === id) === at ? id : `${id}#${at}`));
  const audio = ids.filter((_, at) => main[at]?.kind === 'audio');

  const used = new Set<LoadedTrack>();
  const renditions = main.map((track, at): Rendition => {
    const parts = periods.flatMap((tracks) => (tracks === main ? track : (counterpart(track, tracks) ?? [])));
    for (const part of parts) {
      if (used.has(part)) tally.segments(part.segments.length);
      used.add(part);
    }
    return {
      id: ids[at] as string,
      kind: track.kind,
      bandwidth: track.bandwidth,
      audio: track.kind === 'video' ? audio : [],
      listings: parts.flatMap(({ listings }) => listings),
      segments: parts.flatMap(({ segments }) => segments),
    };
  });
  return { renditions, keys: [] };
}
