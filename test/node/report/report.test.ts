import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { barChart, distributionChart, lineChart } from '../../../loadgen/report/charts.ts';
import { toCsv, unguarded } from '../../../loadgen/report/csv.ts';
import { badge, figures, note, page, section, table } from '../../../loadgen/report/html.ts';
import { formatNumber, scaleFor } from '../../../loadgen/report/scale.ts';

const attributes = (markup, tag, name) => String(markup).match(new RegExp(`(?<=<${tag} ${name}=")[^"]*`, 'g'));

test("users' text stays text everywhere in a page, which loads nothing", () => {
  const text = '"><img src=x></style></title>';
  const body = section(
    text,
    note(text),
    badge('bad', text),
    figures([{ label: text, value: text, detail: text }]),
    table([[text], [text]]),
    lineChart({
      title: text,
      x: { label: text, format: () => text },
      series: [0, 1].map(() => ({ name: text, points: [[1, 1]] })),
    }),
    barChart({ title: text, categories: [text], series: [{ name: text, values: [1] }] }),
  );
  const document = page({ title: text, subtitle: text, body });
  expect(document).not.toMatch(/<img|<script|<link/);
  expect(document).toContain('<td>&quot;&gt;&lt;img src=x&gt;&lt;/style&gt;&lt;/title&gt;</td>');
  expect(document).not.toMatch(/url\(|https?:/);
});

test.each([
  [[0.03, 0.87], {}, [0, 0.2, 0.4, 0.6, 0.8, 1]],
  [[-12, 30], {}, [-20, -10, 0, 10, 20, 30]],
  [[3, 700], { log: true }, [2, 5, 10, 20, 50, 100, 200, 500, 1000]],
  [[0, 0.5, 40_000], { log: true }, [0.1, 1, 10, 100, 1000, 10_000, 100_000]],
  [[5], { min: 3, max: 9 }, [3, 4, 5, 6, 7, 8, 9]],
])('the ticks for %j on %j are round', (values, axis, ticks) => {
  expect(scaleFor(values, axis).ticks).toEqual(ticks);
});

test('numbers are short', () => {
  expect([0.12345, 1234, 12_345, 2.5e6, -3e9].map(formatNumber)).toEqual(['0.123', '1234', '12.3k', '2.5M', '-3G']);
});

test('a line rises with its values and breaks where one is missing', () => {
  const points = [
    [0, 0],
    [1, 1],
    [2, Number.NaN],
    [3, 2],
  ];
  const [line] = attributes(lineChart({ title: 'x', series: [{ name: 'a', points }] }), 'path class="line"', 'd');
  expect(line.match(/[ML]/g)).toEqual(['M', 'L', 'M']);
  const [low, middle, high] = line.match(/(?<= )[\d.]+/g).map(Number);
  expect(low - middle).toBeGreaterThan(0);
  expect(middle - high).toBeCloseTo(low - middle, 0);
});

test('bars are in proportion', () => {
  const bars = barChart({ title: 'x', categories: ['a', 'b'], series: [{ name: 's', values: [2, 8] }] });
  const [short, long] = attributes(bars, 'rect', 'width').map(Number);
  expect(long / short).toBeCloseTo(4, 1);
});

test('charts of empty, flat or missing data are still drawn', () => {
  const values = fc.array(fc.constantFrom(0, 1, -1, 1e-9, 1e12, Number.NaN, Number.POSITIVE_INFINITY));
  const property = fc.property(values, fc.boolean(), (list, log) => {
    const charts = [
      lineChart({ title: 'x', y: { log }, series: [{ name: 'a', points: list.map((value, at) => [at, value]) }] }),
      distributionChart({ title: 'x', x: { log }, series: [{ name: 'a', quantile: () => list[0] ?? Number.NaN }] }),
      barChart({ title: 'x', categories: list.map(() => 'c'), series: [{ name: 'a', values: list }] }),
    ];
    expect(charts.join('')).not.toMatch(/NaN|Infinity|undefined/);
  });
  fc.assert(property, { seed: 1 });
});

test('CSV gives any text back, and starts no cell with a formula', () => {
  const text = fc.string({ unit: fc.constantFrom(...'=+-@\'",;\t\r\n a') });
  const property = fc.property(text, (cell) => {
    const [[written, number]] = parse(toCsv([[cell, -1.5]]));
    expect(written).not.toMatch(/^[=+\-@\t\r]/);
    expect([unguarded(written), number]).toEqual([cell, '-1.5']);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
