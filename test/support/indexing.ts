import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import ffprobe from '@ffprobe-installer/ffprobe';
import { expect } from 'vitest';
import { covers, merge } from '../../worker/common/extent.ts';
import { Layout } from '../../worker/layout/layout.ts';
import { indexFile } from '../../worker/media/index-file.ts';
import { keyframesOf } from '../../worker/media/keyframes-of.ts';

/** Indexes bytes, or a file too big to hold given as `{size, slice}`, and lists the reads that it took. */
export async function indexed(file) {
  const size = file.size ?? file.length;
  const reads = [];
  const indexing = await indexFile({
    size,
    async read(start, end) {
      if (!(Number.isInteger(start) && Number.isInteger(end) && start >= 0 && start < end && end <= size)) {
        throw new Error(`Read ${start}-${end} of ${size} bytes.`);
      }
      reads.push({ start, end });
      return file.subarray ? file.subarray(start, end) : file.slice(start, end);
    },
  });
  if ('index' in indexing) expect(brokenPromises(indexing.index, size)).toEqual([]);
  return { ...indexing, reads };
}

const CHROMIUM_OPUS_REWIND = 0.0865;

const ascends = (values) => values.every((value, at) => at === 0 || value >= values[at - 1]);

/** What the comments on `MediaIndex` promise and this index does not keep. */
function brokenPromises(index, size) {
  const { times, offsets, lanes, opening, duration } = index;
  const isOffset = (value) => Number.isInteger(value) && value >= 0 && value <= size;
  const isColumn = (values) => values.length === times.length && values.every(isOffset) && ascends(values);
  const promises = {
    size: index.size === size,
    duration: Number.isFinite(duration) && duration > 0 && duration >= times.at(-1),
    times: times[0] >= 0 && ascends(times) && new Set(times).size === times.length && times.length <= 20_256,
    offsets: isColumn(offsets),
    opening:
      opening.every(({ start, end }) => isOffset(start) && isOffset(end)) &&
      JSON.stringify(merge(opening)) === JSON.stringify(opening),
    lanes: lanes.every(
      ({ start, end, limit }) =>
        isColumn(start) &&
        isColumn(end) &&
        isOffset(limit) &&
        start.every((first, at) => first <= end[at] && end[at] <= limit),
    ),
    'keyframes in the first lane': offsets.every(
      (offset, at) => lanes[0].start[at] <= offset && offset <= lanes[0].end[at],
    ),
  };
  return Object.keys(promises).filter((name) => !promises[name]);
}

/** The audio and video packets that FFmpeg's demuxer, which is Chromium's, reads. */
async function probe(path, ...options) {
  const entries =
    'packet=stream_index,pts_time,dts_time,pos,size,flags:stream=index,codec_type,codec_name,nb_frames:format=start_time,duration';
  const args = ['-v', 'quiet', '-of', 'json', '-show_entries', entries, ...options, path];
  const { stdout } = await promisify(execFile)(ffprobe.path, args, { maxBuffer: 2 ** 28 });
  const { packets, streams, format } = JSON.parse(stdout);
  const video = streams.find(({ codec_type, nb_frames }) => codec_type === 'video' && nb_frames !== '1')?.index;
  return {
    // FFmpeg counts some durations from 0 and others from the first packet.
    ends: [Number(format.duration), Number(format.start_time) + Number(format.duration)],
    aimsEarlyBy: streams.some(({ codec_name }) => codec_name === 'opus') ? CHROMIUM_OPUS_REWIND : 0,
    packets: packets
      .filter(
        ({ stream_index, pos }) => pos && (stream_index === video || streams[stream_index].codec_type === 'audio'),
      )
      .map(({ stream_index, pts_time, dts_time, pos, size, flags }) => ({
        time: Number(pts_time ?? dts_time),
        start: Number(pos),
        end: Number(pos) + Number(size),
        keyframe: stream_index === video && flags[0] === 'K',
        hidden: flags[1] === 'D',
      })),
  };
}

/** Checks a file's index against ffprobe: the duration, the keyframes, and the bytes that seeks take. */
export async function expectAgreesWithFfprobe(path, { listsEveryKeyframe = true } = {}) {
  const result = await indexed(await readFile(path));
  expect(result.unindexed).toBeUndefined();
  const { index } = result;
  const { ends, aimsEarlyBy, packets } = await probe(path);
  expect(Math.min(...ends.map((end) => Math.abs(index.duration - end)))).toBeLessThan(0.1);

  const ours = keyframesOf(index);
  const theirs = packets.filter(({ keyframe }) => keyframe);
  if (theirs.length > 0) expectSameKeyframes(index, ours, theirs, listsEveryKeyframe);

  const layout = new Layout(index, { seconds: 10 });
  const uncovered = (time, read) => {
    const needed = layout.needed(time);
    return read.filter((packet) => packet.time < time + 1 - 1e-3 && !covers(needed, [packet]));
  };
  for (const [at, time] of index.times.entries()) {
    const played = packets.filter((packet) => !packet.hidden && packet.time >= ours[at].time);
    expect(uncovered(time, played), `playing from ${time}`).toEqual([]);
  }
  expect(uncovered(index.times[0], packets), 'playing from the start').toEqual([]);
  for (const at of new Set([1, ours.length - 2].filter((at) => at > 0 && at < ours.length))) {
    const afterSeek = await probe(path, '-read_intervals', `${(index.times[at] - aimsEarlyBy).toFixed(6)}%+#40`);
    expect(afterSeek.packets.length).toBeGreaterThan(0);
    expect(uncovered(index.times[at], afterSeek.packets), `seeking to ${index.times[at]}`).toEqual([]);
  }
  return result;
}

function expectSameKeyframes({ format }, ours, theirs, listsEveryKeyframe) {
  // Playback begins from the last keyframe that an edit list hides, unless a shown one is at the very start.
  const shown = theirs.filter(({ hidden }) => !hidden);
  const lead = theirs.findLast(({ hidden, time }) => hidden && time < 0);
  const expected = lead && shown[0]?.time !== 0 ? [{ ...lead, time: 0 }, ...shown] : shown;
  if (listsEveryKeyframe) expect(ours).toHaveLength(expected.length);
  for (const [at, { time, offset }] of ours.entries()) {
    const match = expected.find((keyframe) => Math.abs(keyframe.time - time) < 5e-6);
    expect(match, `a keyframe at ${time}`).toBeDefined();
    if (format === 'mp4') expect(offset).toBe(match.start);
    else expect(offset <= match.start && match.start < (ours[at + 1]?.offset ?? Number.POSITIVE_INFINITY)).toBe(true);
  }
}
