import type { Extent } from '../../common/extent.ts';
import { KiB } from '../../common/units.ts';
import { assemble, joinLanes, landings, roundTime, thin } from '../assemble.ts';
import type { FileReader } from '../file-reader.ts';
import type { Lane, MediaIndex } from '../media-index.ts';
import { Unindexable } from '../unindexable.ts';
import type { BoxHeader } from './boxes.ts';
import { playerTimeAt } from './edits.ts';
import { type Fragment, type FragmentLists, readMfra, SidxWalk } from './fragment-lists.ts';
import { placeOnTimeline } from './fragment-times.ts';
import { type Movie, sampleCount, type Track } from './movie.ts';
import { SampleTimes } from './sample-times.ts';
import { audioSeekDelay } from './seek-delay.ts';

/** A seek rewinds the audio to before the keyframe's decode time, which mostly lies in the fragment before. */
const AUDIO_REWIND_SECONDS = 0.3;

/** Room for a `styp` and the `sidx` boxes before a `moof`, and for a `moof` of about ten seconds. */
const FRAGMENT_HEAD = { before: 256, after: 8 * KiB };

/** Their starts are kept in blocks of 32 KiB, so below this size of fragment they would take over a twentieth of the file. */
const LEAST_FRAGMENT_BYTES = 640 * KiB;
const MAX_FRAGMENT_STARTS = 1024;

/** Indexes a fragmented file from its `sidx` or `mfra`. `headers` are its top-level boxes up to the first `moof`. */
export async function indexFragmented(
  file: FileReader,
  movie: Movie,
  headers: readonly BoxHeader[],
  opening: readonly Extent[],
): Promise<MediaIndex> {
  const { main, others } = movie;
  const lists = await findLists(file, movie, headers);
  const listed = lists?.byTrack.get(main.id);
  if (!lists || !listed?.length)
    throw new Unindexable('The file is fragmented and has no sidx or mfra that covers it.');

  const { fragments, shift, duration } = await placeOnTimeline(file, main, listed);
  const inMoov = samplesInMoov(main, headers);
  // Of the fragments that an edit list hides, which all count as time 0, playback begins in the last.
  const all = [...inMoov, ...fragments].filter(({ time }, at, list) => time !== list[at + 1]?.time);
  const video = main.handler === 'vide';
  const seekDelay = audioSeekDelay(video ? others[0] : undefined, true);
  const points = landings(thin(all), seekDelay, duration);
  const times = points.map(({ time }) => time);
  const audioLane = ({ id }: Track) => {
    const own = lists.byTrack.get(id)?.map((fragment) => ({ ...fragment, time: fragment.time + shift }));
    return laneOf(own?.length ? [...inMoov, ...own] : all, times, seekDelay + AUDIO_REWIND_SECONDS);
  };
  return assemble({
    format: 'fmp4',
    duration,
    size: file.size,
    opening: [...opening, ...lists.opening, ...(lists.atFront ? [] : fragmentStarts(lists, file.size))],
    times,
    seekDelay,
    offsets: points.map(({ start }) => start),
    lanes: joinLanes([video ? laneOf(all, times, seekDelay) : audioLane(main), ...others.map(audioLane)]),
  });
}

/** Takes the cheapest index that is complete: `sidx` at the front, then `mfra`, then `sidx` boxes along the file. */
async function findLists(file: FileReader, { main, others }: Movie, headers: readonly BoxHeader[]) {
  const sidxs = new SidxWalk(file);
  for (const header of headers) if (header.type === 'sidx') await sidxs.add(header);
  if (sidxs.reach === file.size) return { ...sidxs.lists(), atFront: true };

  const mfra = await readMfra(file, [main, ...others]);
  if (mfra && sidxs.reach === mfra.opening[0]?.start) return { ...sidxs.lists(), opening: mfra.opening, atFront: true };
  if (mfra?.byTrack.has(main.id)) return { ...mfra, atFront: false };
  return (await sidxs.follow((headers.at(-1) as BoxHeader).start)) ? { ...sidxs.lists(), atFront: false } : undefined;
}

/** Without a whole `sidx` at the front, Chromium visits every `moof` to open the file. Left out where too dear. */
function fragmentStarts({ byTrack }: FragmentLists, size: number): Extent[] {
  const starts = new Set([...byTrack.values()].flatMap((list) => list.map(({ start }) => start)));
  if (starts.size > Math.min(MAX_FRAGMENT_STARTS, size / LEAST_FRAGMENT_BYTES)) return [];
  return [...starts].map((start) => ({
    start: Math.max(0, start - FRAGMENT_HEAD.before),
    end: Math.min(size, start + FRAGMENT_HEAD.after),
  }));
}

/** Some files put their first fragment's samples in the `moov`, where no seek index lists them. */
function samplesInMoov(track: Track, headers: readonly BoxHeader[]): Fragment[] {
  const mdat = headers.find(({ type }) => type === 'mdat');
  if (!mdat || sampleCount(track) === 0) return [];
  const time = playerTimeAt(track.edits, track.timescale, new SampleTimes(track).showTime(0));
  return [{ time: roundTime(time), start: mdat.bodyStart, end: (headers.at(-1) as BoxHeader).start }];
}

/** Within a fragment the tracks follow one another, so a second of each takes the whole fragment. */
function laneOf(fragments: readonly Fragment[], times: readonly number[], rewind: number): Lane {
  const holding = (offset: number) => {
    let at = 0;
    return times.map((time) => {
      while ((fragments[at + 1]?.time ?? Number.POSITIVE_INFINITY) <= roundTime(time + offset)) at++;
      return fragments[at] as Fragment;
    });
  };
  return {
    start: holding(-rewind).map(({ start }) => start),
    end: holding(1).map(({ end }) => end),
    limit: (fragments.at(-1) as Fragment).end,
  };
}
