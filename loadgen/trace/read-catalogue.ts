import { CliError } from '../options.ts';
import { counted, LIMITS } from './input/limits.ts';
import { type Input, nameOf } from './input/lines.ts';
import { nameKey } from './input/names.ts';
import { Problem, quoted } from './input/problem.ts';
import { readTable } from './input/table.ts';
import { BITS_A_SECOND, type Cell, type Dialect, invalid, isEmpty, SECONDS, type Values } from './input/values.ts';
import { type CatalogueEntry, DEFAULT_BITRATE, toMillisecond } from './trace.ts';

export const VIDEO_TITLES = ['video', 'videoid', 'videoname', 'path', 'src'];

const COLUMNS = {
  video: { titles: VIDEO_TITLES },
  duration_s: { titles: ['duration', 'length'], units: SECONDS },
  bitrate: { titles: ['bitrate'], units: BITS_A_SECOND, optional: true },
};

/** A smaller number under a header with no unit is more likely kbit/s or Mbit/s. */
const LEAST_BARE_BITRATE = 32_000;
const MAX_BITRATE = 1e10;

function bitrateIn(cell: Cell, values: Values): number {
  if (isEmpty(cell)) return DEFAULT_BITRATE;
  const bitrate = Math.round(values.rate(cell));
  const hasUnit = cell.unit !== undefined || /[a-z]$/i.test(cell.text);
  if (bitrate >= (hasUnit ? 1 : LEAST_BARE_BITRATE) && bitrate <= MAX_BITRATE) return bitrate;
  throw invalid(cell, 'bits a second. For another unit write 1.5Mbps, or name the column bitrate_kbps');
}

/** Reads a `videos.csv`, from a path or from bytes, keeping its order. */
export async function readCatalogue(input: Input, dialect: Dialect = {}): Promise<CatalogueEntry[]> {
  const entries = new Map<string, CatalogueEntry>();
  let totalDuration = 0;
  await readTable(input, dialect, {
    columns: COLUMNS,
    parse: (cell, values): CatalogueEntry => ({
      video: values.name(cell('video')),
      duration: toMillisecond(values.span(cell('duration_s'))),
      bitrate: bitrateIn(cell('bitrate'), values),
    }),
    take(entry) {
      const { video, duration, bitrate } = entry;
      if (/^((grand )?total|sum):?$/i.test(video) && Math.abs(duration - totalDuration) < 1) return;
      if (duration === 0 || duration > LIMITS.videoSeconds) {
        throw new Problem(
          `duration_s is ${duration}; it must be above 0 and at most ${LIMITS.videoSeconds / 3600} hours.`,
        );
      }
      const earlier = entries.get(nameKey(video));
      if (earlier && (earlier.duration !== duration || earlier.bitrate !== bitrate)) {
        throw new Problem(`${quoted(video)} is listed above with another duration or bitrate.`);
      }
      entries.set(nameKey(video), earlier ?? entry);
      totalDuration += duration;
      if (entries.size > LIMITS.videos) throw new Problem(`the limit is ${counted(LIMITS.videos)} videos.`);
    },
  });
  if (entries.size === 0) throw new CliError(`${nameOf(input)} lists no videos.`);
  return [...entries.values()];
}
