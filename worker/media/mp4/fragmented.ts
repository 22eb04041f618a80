import type { Extent } from '../../common/extent.ts';
import { assemble, joinLanes, roundTime, thin } from '../assemble.ts';
import type { FileReader } from '../file-reader.ts';
import { Unindexable } from '../format.ts';
import { enforceLimit } from '../limits.ts';
import type { Lane, MediaIndex } from '../media-index.ts';
import type { BoxHeader } from './boxes.ts';
import type { Edit } from './edits.ts';
import { type Fragment, type FragmentLists, readMfra, SidxWalk } from './fragment-lists.ts';
import { readTrackRun, type TrackRun } from './moof.ts';
import { type Movie, sampleCount, type Track } from './movie.ts';
import { SamplePlaces } from './sample-places.ts';
import { SampleTimes } from './sample-times.ts';
import { headerAt, loadBox } from './top-level.ts';

/** A seek rewinds the audio to before the keyframe's decode time, which mostly lies in the fragment before. */
const AUDIO_REWIND_SECONDS = 0.3;

/** Indexes a fragmented file from its `sidx` or `mfra`. `headers` are its top-level boxes up to the first `moof`. */
export async function indexFragmented(
  file: FileReader,
  movie: Movie,
  headers: readonly BoxHeader[],
  opening: readonly Extent[],
): Promise<MediaIndex> {
  const { main, others } = movie;
  const lists = await findLists(file, movie, headers);
  const listed = lists.byTrack.get(main.id);
  if (!listed?.length) throw new Unindexable('The file is fragmented and has no sidx or mfra box that covers it.');

  const { fragments, shift, duration } = await placeOnTimeline(file, main, listed);
  const lead = samplesInMoov(main, headers, (listed[0] as Fragment).start);
  const all = [...lead, ...fragments];
  const points = thin(all.filter(({ time }, at) => time < (all[at + 1]?.time ?? Number.POSITIVE_INFINITY)));
  const times = points.map(({ time }) => time);
  const audioLane = ({ id }: Track) => {
    const own = lists.byTrack.get(id)?.map((fragment) => ({ ...fragment, time: fragment.time + shift }));
    return laneOf(own?.length ? [...lead, ...own] : all, times, AUDIO_REWIND_SECONDS);
  };
  return assemble({
    format: 'fmp4',
    duration,
    size: file.size,
    opening: [...opening, ...lists.opening],
    times,
    offsets: points.map(({ start }) => start),
    lanes: joinLanes([
      laneOf(all, times, main.handler === 'vide' ? 0 : AUDIO_REWIND_SECONDS),
      ...others.map(audioLane),
    ]),
  });
}

/** Takes the cheapest index that is complete: `sidx` at the front, then `mfra`, then `sidx` boxes along the file. */
async function findLists(file: FileReader, { main, others }: Movie, headers: readonly BoxHeader[]) {
  const sidxs = new SidxWalk(file);
  for (const header of headers) if (header.type === 'sidx') await sidxs.add(header);
  const reach = sidxs.reach(main);
  if (reach === file.size) return sidxs.lists();

  const mfra = await readMfra(file, [main, ...others]);
  if (mfra && reach === mfra.opening[0]?.start) return { ...sidxs.lists(), opening: mfra.opening };
  if (mfra?.byTrack.has(main.id)) return mfra;
  const none: FragmentLists = { byTrack: new Map(), opening: [] };
  return (await sidxs.follow(main, (headers.at(-1) as BoxHeader).start)) ? sidxs.lists() : none;
}

/** The track's part of each `moof` in a stretch of the file, read only as far as it is asked for. */
async function* runsIn(file: FileReader, track: Track, { start, end }: Extent): AsyncGenerator<TrackRun> {
  let boxes = 0;
  for (let header = await headerAt(file, start); header; ) {
    enforceLimit('boxes in one box', ++boxes);
    const run = header.type === 'moof' ? readTrackRun(await loadBox(file, header), track) : undefined;
    if (run) yield run;
    header = header.end < end ? await headerAt(file, header.end) : undefined;
  }
}

/**
 * Packagers disagree on whether an index gives decode or show times, and before or after the edit list; some list
 * fragments with no keyframe. So the first, a middle and the last fragment are read, and the rest set by those.
 */
async function placeOnTimeline(file: FileReader, track: Track, listed: readonly Fragment[]) {
  const probe = async (fragment: Fragment) => {
    const rest = runsIn(file, track, fragment);
    const { value: run } = await rest.next();
    if (!run) throw new Unindexable('The seek index points at something that is not a fragment.');
    if (!run.startsWithKeyframe && track.handler === 'vide') {
      throw new Unindexable('The fragments do not begin with keyframes.');
    }
    const time = run.decodeTime === undefined ? fragment.time : playerTime(track, run.decodeTime + run.showOffset);
    return { time, shift: time - fragment.time, run, rest };
  };
  const first = await probe(listed[0] as Fragment);
  // An odd position, so that a keyframe in every second or fourth fragment is noticed.
  const { shift } = await probe(listed[Math.min(listed.length - 1, (listed.length >>> 1) | 1)] as Fragment);
  const last = await probe(listed.at(-1) as Fragment);
  let ticks = last.run.duration;
  for await (const run of last.rest) ticks += run.duration;

  const fragments = listed.map((fragment, at) => ({
    ...fragment,
    time: roundTime(at === 0 ? first.time : fragment.time + shift),
  }));
  return { fragments, shift, duration: last.time + ticks / track.timescale };
}

function playerTime({ edits, timescale }: Track, ticks: number): number {
  const { start, mediaTime } = edits[0] as Edit;
  return start + (ticks - mediaTime) / timescale;
}

/** Some files put their first fragment's samples in the `moov`, where no seek index lists them. */
function samplesInMoov(track: Track, headers: readonly BoxHeader[], end: number): Fragment[] {
  if (sampleCount(track) === 0) return [];
  const start = headers.find(({ type }) => type === 'mdat')?.bodyStart ?? new SamplePlaces(track).advanceTo(0).start;
  return [{ time: roundTime(playerTime(track, new SampleTimes(track).showTime(0))), start, end }];
}

/** Within a fragment the tracks follow one another, so a second of each takes the whole fragment. */
function laneOf(fragments: readonly Fragment[], times: readonly number[], rewind: number): Lane {
  const holding = (offset: number) => {
    let at = 0;
    return times.map((time) => {
      while ((fragments[at + 1]?.time ?? Number.POSITIVE_INFINITY) <= time + offset) at++;
      return fragments[at] as Fragment;
    });
  };
  return {
    start: holding(-rewind).map(({ start }) => start),
    end: holding(1).map(({ end }) => end),
    limit: (fragments.at(-1) as Fragment).end,
  };
}
