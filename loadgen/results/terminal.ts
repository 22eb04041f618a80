import { formatTable } from '../report/text-table.ts';
import type { Progress } from './recorder.ts';
import type { LoadResult } from './result.ts';
import { formatMilliseconds, formatSeconds, shareOrNone, summaryRows, thresholdRows } from './summary-rows.ts';

/** In a log, where a line cannot be redrawn. */
const SECONDS_BETWEEN_LINES = 10;
const CLEAR_LINE = '\r\x1b[K';

function progressText(progress: Progress, comparing: boolean, sessions: number): string {
  const { seconds, warmingUp, viewers, finished, seeks, seekWaitP95, instantSeekShare, failedRequests } = progress;
  if (comparing) return `${formatSeconds(seconds)}: comparing bytes with the origin's`;
  const figures = `${seeks} seeks, p95 ${formatMilliseconds(seekWaitP95)}, ${shareOrNone(instantSeekShare)} instant`;
  return [
    `${formatSeconds(seconds)}: ${viewers} watching, ${finished}/${sessions} done`,
    warmingUp ? 'warming up' : figures,
    ...(failedRequests > 0 ? [`${failedRequests} failed`] : []),
    ...(progress.fellBehind ? ['behind'] : []),
  ].join('; ');
}

/** Shows a run's progress on standard error: one line kept fresh on a terminal, or else a line now and then. */
export function progressDisplay(sessions: number) {
  const { stderr } = process;
  let nextLineAt = SECONDS_BETWEEN_LINES;
  return {
    show(progress: Progress, comparing: boolean): void {
      const text = progressText(progress, comparing, sessions);
      if (stderr.isTTY) stderr.write(CLEAR_LINE + text.slice(0, (stderr.columns || 80) - 1));
      else if (progress.seconds >= nextLineAt) {
        nextLineAt = progress.seconds + SECONDS_BETWEEN_LINES;
        stderr.write(`${text}\n`);
      }
    },
    clear: () => stderr.isTTY && stderr.write(CLEAR_LINE),
  };
}

/** The runs side by side, then the last one's thresholds. */
export function toText(runs: readonly LoadResult[]): string {
  const tables = [summaryRows(runs), thresholdRows(runs.at(-1) as LoadResult)];
  return tables
    .filter(({ length }) => length > 0)
    .map(formatTable)
    .join('\n\n');
}
