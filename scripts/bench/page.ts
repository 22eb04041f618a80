import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import type { Benchmark, Row } from './benchmark.ts';

export interface Outcome extends Omit<Benchmark, 'run'> {
  readonly rows: readonly Row[];
  /** By default, the benchmark of the section's name. */
  readonly command?: string;
}

const PAGE = join(PACKAGE_ROOT, 'docs', 'performance.md');

function describeMachine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, ${memory} GiB, ${type()}, Node ${process.versions.node}`;
}

function verdict({ target }: Row): string {
  return target ? `${target.text}: ${target.met ? 'met' : 'MISSED'}` : '';
}

export function formatRow(row: Row): string {
  return `  ${row.measure}: ${row.result}${row.target ? ` [${verdict(row)}]` : ''}${row.far ? `; far: ${row.far}` : ''}`;
}

function table(rows: readonly Row[]): string[] {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  const hasFar = rows.some(({ far }) => far !== undefined);
  const names = hasFar ? ['Measure', 'Standard model', 'Target', 'Far model'] : ['Measure', 'Result', 'Target'];
  const cellsOf = (row: Row) => [row.measure, row.result, verdict(row), row.far ?? ''].slice(0, names.length);
  return [line(names), `|${'---|'.repeat(names.length)}`, ...rows.map((row) => line(cellsOf(row)))];
}

/** The method itself, or a link to the section above that already gives it. */
function methodAfter(above: string, method: string): string {
  const text = method.trim().replace(/\n[ \t]+/g, '\n');
  const at = above.indexOf(`\n\n${text}\n\n`);
  const title = at < 0 ? undefined : [...above.slice(0, at).matchAll(/^## (.*)$/gm)].at(-1)?.[1];
  if (title === undefined) return text;
  return `The method is that of [${title}](#${title
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')}).`;
}

/** The page with this case's section replaced, or added at the end. All other text stays as it is. */
export function withSection(page: string, name: string, outcome: Outcome, machine: string): string {
  const [opening, closing] = [`<!-- bench ${name} -->`, `<!-- end ${name} -->`];
  const start = page.indexOf(opening);
  const end = page.indexOf(closing, start);
  if (start >= 0 && end < 0) throw new Error(`The page has ${opening} but no ${closing}.`);
  const [above, below] =
    start < 0 ? [`${page.trimEnd()}\n\n`, '\n'] : [page.slice(0, start), page.slice(end + closing.length)];

  const isUsualMachine = above.split('<!-- bench ')[0]?.includes(machine);
  const section = [
    opening,
    `## ${outcome.title}`,
    '',
    ...table(outcome.rows),
    '',
    methodAfter(above, outcome.method),
    '',
    `\`${outcome.command ?? `npm run bench -- ${name}`}\`${isUsualMachine ? '' : `, on ${machine}.`}`,
    closing,
  ];
  return above + section.join('\n') + below;
}

export function writeSection(name: string, outcome: Outcome): void {
  writeFileSync(PAGE, withSection(readFileSync(PAGE, 'utf8'), name, outcome, describeMachine()));
}
