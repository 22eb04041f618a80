import { scaleFor } from '../report/scale.ts';

const ROWS = 20;
const COLUMNS = 60;
const LABEL_WIDTH = 7;
const MARKS = '*+xo#%.-';

/** Curves whose values stand for x = 1, 2, 3..., on a logarithmic y axis. Where two meet, the earlier one shows. */
export function textChart(curves: readonly (readonly [name: string, values: readonly number[]])[]): string {
  const everyValue = curves.flatMap(([, values]) => values);
  const y = scaleFor(everyValue, { log: true });
  const rowOf = (value: number) => Math.round((1 - y.share(value)) * (ROWS - 1));
  const last = Math.max(...curves.map(([, values]) => values.length));
  const width = Math.min(COLUMNS, last);
  const xAt = (column: number) => 1 + Math.round((column * (last - 1)) / (width - 1));

  const rows = Array.from({ length: ROWS }, (_, row) => {
    const tick = y.ticks.find((value) => rowOf(value) === row);
    const cells = Array.from({ length: width }, (_, column) => {
      const curve = curves.findIndex(([, values]) => rowOf(values[xAt(column) - 1] as number) === row);
      return MARKS[curve] ?? ' ';
    });
    return `${(tick === undefined ? '' : y.format(tick)).padStart(LABEL_WIDTH)} |${cells.join('')}`.trimEnd();
  });

  const indent = ' '.repeat(LABEL_WIDTH + 1);
  let labels = ' 1';
  for (let column = 9; column < width; column += 10) labels = `${labels.padEnd(column + 1)}${xAt(column)}`;
  const legend = curves.map(([name], at) => `${MARKS[at]} ${name}`).join('  ');
  return [...rows, `${indent}+${'-'.repeat(width)}`, `${indent}${labels}`, legend].join('\n');
}
