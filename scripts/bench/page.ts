import { availableParallelism, cpus, totalmem, type } from 'node:os';
import type { Benchmark, Row } from './benchmark.ts';

export interface Outcome extends Omit<Benchmark, 'run'> {
  readonly rows: readonly Row[];
}

export const EMPTY_PAGE = `# Performance

\`npm run bench -- --write\` takes these figures and rewrites their sections. The Worker runs under Miniflare, on one
machine with its origin, peers and clients, so compare the figures within a row and not between machines.
`;

export function describeMachine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, ${memory} GiB, ${type()}, Node ${process.versions.node}`;
}

function verdict({ target }: Row): string {
  return target ? `${target.text}: ${target.met ? 'met' : 'MISSED'}` : '';
}

export function formatRow(row: Row): string {
  return `  ${row.measure}: ${row.result}${row.target ? ` [${verdict(row)}]` : ''}`;
}

/** The page with this case's section replaced, or added at the end. All other text stays as it is. */
export function withSection(page: string, name: string, outcome: Outcome, machine: string): string {
  const [opening, closing] = [`<!-- bench ${name} -->`, `<!-- end ${name} -->`];
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  const section = [
    opening,
    `## ${outcome.title}`,
    '',
    line(['Measure', 'Result', 'Target']),
    '|---|---|---|',
    ...outcome.rows.map((row) => line([row.measure, row.result, verdict(row)])),
    '',
    outcome.method.trim().replace(/\n[ \t]+/g, '\n'),
    '',
    `\`npm run bench -- ${name}\`, on ${machine}.`,
    closing,
  ].join('\n');

  const start = page.indexOf(opening);
  if (start < 0) return `${page.trimEnd()}\n\n${section}\n`;
  const end = page.indexOf(closing, start);
  if (end < 0) throw new Error(`The page has ${opening} but no ${closing}.`);
  return page.slice(0, start) + section + page.slice(end + closing.length);
}
