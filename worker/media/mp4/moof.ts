import type { Box } from './boxes.ts';
import type { Track } from './movie.ts';

/** The optional fields of `tfhd`, in order, by their flag and size. */
const TFHD = { baseOffset: [0x1, 8], description: [0x2, 4], duration: [0x8, 4], size: [0x10, 4], flags: [0x20, 4] };
const TRUN_HEADER = { dataOffset: [0x1, 4], firstFlags: [0x4, 4] };
const TRUN_SAMPLE = { duration: [0x100, 4], size: [0x200, 4], flags: [0x400, 4], showOffset: [0x800, 4] };

const NOT_A_SYNC_SAMPLE = 0x1_0000;

/** One track's part of a fragment. Times are in the track's ticks. */
export interface TrackRun {
  /** Left out by files older than the `tfdt` box. */
  readonly decodeTime: number | undefined;
  /** From decoding the first sample to showing it. */
  readonly showOffset: number;
  /** How far before its decode time any sample is shown. */
  readonly earliness: number;
  readonly duration: number;
  readonly startsWithKeyframe: boolean;
}

/** Where each field that the box's flags switch on lies, and where the last ends. */
function fields<Name extends string>(box: Box, from: number, table: Record<Name, number[]>) {
  const at: Partial<Record<Name, number>> = {};
  let end = from;
  for (const [name, [flag = 0, bytes = 0]] of Object.entries<number[]>(table)) {
    if ((box.flags & flag) === 0) continue;
    at[name as Name] = end;
    end += bytes;
  }
  return { at, end };
}

const optional = (box: Box, at: number | undefined) => (at === undefined ? undefined : box.int(at));

function readTrun(trun: Box, defaultDuration: number, defaultFlags: number) {
  const count = trun.uint(4);
  const header = fields(trun, 8, TRUN_HEADER);
  const { at, end } = fields(trun, header.end, TRUN_SAMPLE);
  const sampleBytes = end - header.end;
  trun.requireLength(header.end + count * sampleBytes);
  let duration = at.duration === undefined ? count * defaultDuration : 0;
  let earliness = 0;
  for (let skip = 0; skip < count * sampleBytes; skip += sampleBytes) {
    if (at.duration !== undefined) duration += trun.uint(at.duration + skip);
    if (at.showOffset !== undefined) earliness = Math.max(earliness, -trun.int(at.showOffset + skip));
  }
  const flags = optional(trun, header.at.firstFlags ?? at.flags) ?? defaultFlags;
  return { duration, earliness, flags, showOffset: optional(trun, at.showOffset) ?? 0 };
}

/** Undefined when the fragment holds nothing of the track. */
export function readTrackRun(moof: Box, { id, trex }: Track): TrackRun | undefined {
  const traf = moof.all('traf').find((candidate) => candidate.get('tfhd').uint(4) === id);
  if (!traf) return undefined;
  const tfhd = traf.get('tfhd');
  const { at } = fields(tfhd, 8, TFHD);
  const duration = optional(tfhd, at.duration) ?? trex?.uint(12) ?? 0;
  const flags = optional(tfhd, at.flags) ?? trex?.uint(20) ?? 0;
  const truns = traf
    .all('trun')
    .filter((trun) => trun.uint(4) > 0)
    .map((trun) => readTrun(trun, duration, flags));
  const [first] = truns;
  const tfdt = traf.find('tfdt');
  return (
    first && {
      decodeTime: tfdt?.uint(4, tfdt.wordBytes),
      showOffset: first.showOffset,
      earliness: Math.max(...truns.map(({ earliness }) => earliness)),
      duration: truns.reduce((total, trun) => total + trun.duration, 0),
      startsWithKeyframe: (first.flags & NOT_A_SYNC_SAMPLE) === 0,
    }
  );
}
