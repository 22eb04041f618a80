import { assemble, landings, roundTime, thin } from '../assemble.ts';
import type { FileReader } from '../file-reader.ts';
import type { Format } from '../format.ts';
import { enforceLimit } from '../limits.ts';
import type { Lane } from '../media-index.ts';
import { Unindexable } from '../unindexable.ts';
import { type Element, MAX_HEADER_BYTES } from './ebml.ts';
import { ID, loadElement, readSegment, type Segment } from './segment.ts';

const SIGNATURE = [0x1a, 0x45, 0xdf, 0xa3];
const VIDEO = 1;
const AUDIO = 2;
const NANOSECOND = 1e-9;
const DEFAULT_TIMESTAMP_SCALE = 1_000_000;
const MAX_SEEK_DELAY = 0.5;

interface Cue {
  readonly time: number;
  /** Where the keyframe's cluster begins, which is where a player starts to read. */
  readonly cluster: number;
  /** Where the keyframe lies within its cluster, if the file says. */
  readonly within: number | undefined;
}

async function load(file: FileReader, { headers }: Segment, name: 'info' | 'tracks' | 'cues', absent: string) {
  const header = headers.find(({ id }) => id === ID[name]);
  if (!header) throw new Unindexable(absent);
  return loadElement(file, header);
}

function readTracks(tracks: Element, tick: number) {
  const entries: Element[] = [];
  for (const entry of tracks.all(ID.trackEntry)) enforceLimit('tracks', entries.push(entry));
  const first = (type: number) => entries.find((entry) => entry.uint(ID.trackType) === type);
  const main = (first(VIDEO) ?? first(AUDIO))?.uint(ID.trackNumber);
  if (main === undefined) throw new Unindexable('The file has no audio or video track.');
  const early = (first(AUDIO)?.uint(ID.seekPreRoll) ?? 0) + (first(AUDIO)?.uint(ID.codecDelay) ?? 0);
  // FFmpeg counts the delay in whole ticks.
  return { main, seekDelay: roundTime(Math.min(MAX_SEEK_DELAY, Math.ceil((early * NANOSECOND) / tick - 1e-6) * tick)) };
}

function readCues(cues: Element, track: number, tick: number, base: number): Cue[] {
  const found: Cue[] = [];
  let entries = 0;
  for (const point of cues.all(ID.cuePoint)) {
    const time = roundTime((point.uint(ID.cueTime) ?? 0) * tick);
    for (const position of point.all(ID.cueTrackPositions)) {
      enforceLimit('seek index entries', ++entries);
      const cluster = position.uint(ID.cueClusterPosition);
      if (position.uint(ID.cueTrack) !== track || cluster === undefined || time <= (found.at(-1)?.time ?? -1)) continue;
      found.push({ time, cluster: base + cluster, within: position.uint(ID.cueRelativePosition) });
    }
  }
  return found;
}

/** Cues say nothing of the frames between keyframes, so the first keyframe after a second bounds what it needs. */
function laneOf(cues: readonly Cue[], points: readonly Cue[], limit: number): Lane {
  const bounds = (at: number) => (cues[at] as Cue).within !== undefined || cues[at]?.cluster !== cues[at - 1]?.cluster;
  let next = 0;
  let furthest = 0;
  const end = points.map(({ time }) => {
    while (next < cues.length && ((cues[next] as Cue).time < time + 1 || !bounds(next))) next++;
    const cue = cues[next];
    furthest = Math.max(furthest, cue ? cue.cluster + MAX_HEADER_BYTES + (cue.within ?? 0) : limit);
    return Math.min(limit, furthest);
  });
  return { start: points.map(({ cluster }) => cluster), end, limit };
}

/** WebM and Matroska, by their Cues. */
export const matroska: Format = {
  name: 'WebM',
  recognises: (firstBytes) => SIGNATURE.every((byte, at) => firstBytes[at] === byte),
  async index(file) {
    const segment = await readSegment(file);
    const cueElement = await load(file, segment, 'cues', 'The file has no Cues.');
    const info = await load(file, segment, 'info', 'The file has no Info.');
    const tick = (info.uint(ID.timestampScale) ?? DEFAULT_TIMESTAMP_SCALE) * NANOSECOND;
    const duration = (info.float(ID.duration) ?? 0) * tick;
    if (!duration) throw new Unindexable('The file does not state its duration.');
    const { main, seekDelay } = readTracks(await load(file, segment, 'tracks', 'The file has no Tracks.'), tick);

    const cues = readCues(cueElement, main, tick, segment.base);
    const points = landings(thin(cues), seekDelay, duration);
    return assemble({
      format: 'webm',
      duration,
      size: file.size,
      opening: [
        { start: 0, end: segment.clusters.start },
        ...segment.headers.map(({ start, end }) => ({ start, end })),
      ],
      times: points.map(({ time }) => time),
      seekDelay,
      offsets: points.map(({ cluster }) => cluster),
      lanes: [laneOf(cues, points, segment.clusters.end)],
    });
  },
};
