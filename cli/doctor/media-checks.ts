import { totalBytes } from '../../worker/common/extent.ts';
import { formatBytes, MiB } from '../../worker/common/units.ts';
import type { Indexing, MediaIndex } from '../../worker/media/media-index.ts';
import { type Checks, fail, ok, type Verdict, warn, withCommand } from './finding.ts';
import { type Container, encodeCommand, remuxCommand } from './remedies.ts';

/** The default `SEGMENT_SIZE`. Keyframes that are further apart make the segments, and so the drift, longer. */
const WIDEST_GAP_SECONDS = 10;
/** Less than this at the end of an MP4 is a tag or a fragment index, and not its `moov`. */
const SMALL_TRAILER = 0.5;
const LARGE_OPENING = 8 * MiB;

const seconds = (value: number) => `${Number(value.toFixed(1))} s`;

function checkUnindexed(reason: string, container: Container): Verdict {
  const found = `${reason} It is cached by position, and seeks have no kept points to land on.`;
  if (/limit|larger than/.test(reason)) return fail(found, 'Cut it into parts, or serve it as HLS or DASH.');
  if (/cut short|no moov/.test(reason)) return fail(found, 'Upload the whole file again.');
  if (container === 'other' || /edit list|compressed/.test(reason)) {
    return withCommand(fail(found, 'If it is a video, encode it again:'), encodeCommand(container));
  }
  return withCommand(fail(found, 'Copy its streams into a file with an index:'), remuxCommand(container));
}

export function checkIndexing(indexing: Indexing, container: Container): Verdict {
  if ('unindexed' in indexing) return { ...checkUnindexed(indexing.unindexed, container), cause: 'unindexed' };
  const { format, duration, size } = indexing.index;
  return ok(`The format is ${format}: ${seconds(duration)} at ${((8 * size) / duration / 1e6).toFixed(2)} Mbit/s.`);
}

export const MEDIA_CHECKS: Checks<MediaIndex & { readonly container: Container }> = {
  opening({ format, opening, offsets }) {
    if (format === 'hls' || format === 'dash') return undefined;
    const bytes = totalBytes(opening);
    const behindMedia = totalBytes(opening.filter(({ start }) => start > (offsets[0] ?? 0)));
    if (format === 'mp4' && behindMedia > SMALL_TRAILER * bytes) {
      const found = 'moov is at the end, which costs a cold start two more requests.';
      return withCommand(warn(found, 'Move it:'), remuxCommand('mp4'));
    }
    const found = `${format === 'mp4' ? 'moov is first. ' : ''}A player reads ${formatBytes(bytes)} to open the file.`;
    return bytes > LARGE_OPENING ? warn(found, 'HLS or DASH would start sooner at this length.') : ok(found);
  },

  keyframes({ format, container, times, duration }) {
    const widest = times.reduce((most, time, at) => Math.max(most, (times[at + 1] ?? duration) - time), 0);
    const found = `They are ${seconds(duration / times.length)} apart on average, and ${seconds(widest)} at most.`;
    if (widest <= WIDEST_GAP_SECONDS + 0.1) return ok(found);
    if (format === 'hls' || format === 'dash') return warn(found, 'Seeks land on segments. Make them 2 to 6 s long.');
    return withCommand(warn(found, 'Seeks land on keyframes. Encode it with more:'), encodeCommand(container));
  },

  interleaving({ format, lanes }) {
    if (format !== 'mp4') return undefined;
    if (lanes.length === 1) return ok('The tracks lie together.');
    const found = `The tracks lie apart, so each seek reads in ${lanes.length} places.`;
    return withCommand(warn(found, 'Interleave them:'), remuxCommand('mp4'));
  },
};
