import type { Extent } from '../../common/extent.ts';
import { roundTime } from '../assemble.ts';
import type { FileReader } from '../file-reader.ts';
import { enforceLimit } from '../limits.ts';
import { Unindexable } from '../unindexable.ts';
import { playerTimeAt } from './edits.ts';
import type { Fragment } from './fragment-lists.ts';
import { readTrackRun, type TrackRun } from './moof.ts';
import type { Track } from './movie.ts';
import { headerAt, loadBox } from './top-level.ts';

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

async function probe(file: FileReader, track: Track, fragment: Fragment) {
  const rest = runsIn(file, track, fragment);
  const { value: run } = await rest.next();
  if (!run) throw new Unindexable('The seek index points at something that is not a fragment.');
  if (!run.startsWithKeyframe && track.handler === 'vide') {
    throw new Unindexable('The fragments do not begin with keyframes.');
  }
  // FFmpeg delays a track with negative offsets until none is left.
  const shown = (run.decodeTime ?? fragment.time * track.timescale) + run.showOffset + run.earliness;
  const time = playerTimeAt(track.edits, track.timescale, shown);
  return { time, shift: time - fragment.time, run, rest };
}

/**
 * Packagers disagree on whether an index gives decode or show times, and before or after the edit list; some list
 * fragments with no keyframe. So the first, a middle and the last fragment are read, and the rest set by those.
 */
export async function placeOnTimeline(file: FileReader, track: Track, listed: readonly Fragment[]) {
  const first = await probe(file, track, listed[0] as Fragment);
  // An odd position, so that a keyframe in every second or fourth fragment is noticed.
  const middle = Math.min(listed.length - 1, (listed.length >>> 1) | 1);
  const { shift } = await probe(file, track, listed[middle] as Fragment);
  const last = await probe(file, track, listed.at(-1) as Fragment);
  let ticks = last.run.duration;
  for await (const run of last.rest) ticks += run.duration;

  const fragments = listed.map((fragment, at) => ({
    ...fragment,
    time: roundTime(at === 0 ? first.time : fragment.time + shift),
  }));
  if (fragments.some(({ time }, at) => time < (fragments[at - 1]?.time ?? 0))) {
    throw new Unindexable('The media is not stored in time order.');
  }
  return { fragments, shift, duration: last.time + ticks / track.timescale };
}
