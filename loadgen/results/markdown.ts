import type { LoadResult } from './result.ts';
import { summaryRows, thresholdRows } from './summary-rows.ts';

/** A name or a server's words stay text, and stay on their line. */
const text = (words: string) => words.replace(/[\\`*_[\]<>|&~#$@]/g, '\\$&').replace(/\s+/g, ' ');

function table([header, ...rows]: readonly (readonly string[])[]): string[] {
  if (!header) return [];
  const line = (cells: readonly string[]) => `| ${cells.join(' | ')} |`;
  const alignment = header.map((_, column) => (column === 0 ? ':--' : '--:'));
  return [[line(header.map(text)), line(alignment), ...rows.map((row) => line(row.map(text)))].join('\n')];
}

/** For a CI job's summary page. The verdict is the last run's; any before it are there to compare with. */
export function toMarkdown(results: readonly LoadResult[]): string {
  const result = results.at(-1) as LoadResult;
  const { name, passed, workload, engine, target, failures, warnings } = result;
  const blocks = [
    `## Load test ${passed ? 'passed' : 'failed'}: ${text(name)}`,
    text(`${workload.sessions} viewers (${workload.label}) against ${target}, with the ${engine} engine.`),
    ...failures.map((failure) => `**${text(failure)}**`),
    ...table(summaryRows(results)),
    ...table(thresholdRows(result)),
    ...warnings.map((warning) => `> ${text(warning)}`),
  ];
  return `${blocks.join('\n\n')}\n`;
}
