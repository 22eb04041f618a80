import { totalBytes } from '../../worker/common/extent.ts';
import { formatBytes, MiB } from '../../worker/common/units.ts';
import type { Indexing, MediaIndex } from '../../worker/media/media-index.ts';
import { type Checks, ok, type Verdict, warn } from './finding.ts';

/** The default `SEGMENT_SIZE`. Keyframes that are further apart make the segments, and so the drift, longer. */
const WIDEST_GAP_SECONDS = 10;
/** Less than this at the end of an MP4 is a tag or a fragment index, and not its `moov`. */
const SMALL_TRAILER = 0.5;
const LARGE_OPENING = 8 * MiB;
const REMUX = 'ffmpeg -i in.mp4 -c copy -movflags +faststart out.mp4';

const seconds = (value: number) => `${Number(value.toFixed(1))} s`;

export function checkIndexing(indexing: Indexing): Verdict {
  if ('unindexed' in indexing) {
    return warn(indexing.unindexed, `It is cached by position, and its seeks are not moved. Try: ${REMUX}`);
  }
  const { format, duration, size } = indexing.index;
  return ok(`The format is ${format}: ${seconds(duration)} at ${((8 * size) / duration / 1e6).toFixed(2)} Mbit/s.`);
}

export const MEDIA_CHECKS: Checks<MediaIndex> = {
  opening({ format, opening, offsets }) {
    if (format === 'hls' || format === 'dash') return undefined;
    const bytes = totalBytes(opening);
    const behindMedia = totalBytes(opening.filter(({ start }) => start > (offsets[0] ?? 0)));
    if (format === 'mp4' && behindMedia > SMALL_TRAILER * bytes) {
      return warn('moov is at the end, which costs a cold start two more requests.', `Move it: ${REMUX}`);
    }
    const found = `${format === 'mp4' ? 'moov is first. ' : ''}A player reads ${formatBytes(bytes)} to open the file.`;
    return bytes > LARGE_OPENING ? warn(found, 'HLS or DASH would start sooner at this length.') : ok(found);
  },

  keyframes({ times, duration }) {
    const widest = times.reduce((most, time, at) => Math.max(most, (times[at + 1] ?? duration) - time), 0);
    const found = `They are ${seconds(duration / times.length)} apart on average, and ${seconds(widest)} at most.`;
    if (widest <= WIDEST_GAP_SECONDS + 0.1) return ok(found);
    return warn(found, `Seeks land on keyframes. Encode with: ffmpeg -force_key_frames 'expr:gte(t,n_forced*2)'`);
  },

  interleaving({ format, lanes }) {
    if (format !== 'mp4') return undefined;
    if (lanes.length === 1) return ok('The tracks lie together.');
    return warn(`The tracks lie apart, so each seek reads in ${lanes.length} places.`, `Interleave them: ${REMUX}`);
  },
};
