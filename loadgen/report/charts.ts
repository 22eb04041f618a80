import { type Content, type Html, html } from './html.ts';
import { type Axis, formatShare, scaleFor } from './scale.ts';
import { seriesClass } from './style.ts';

export type Point = readonly [x: number, y: number];

/** A series takes its colour from its position, so give the same order to every chart of a report. */
export interface Series {
  readonly name: string;
  /** In order of x. A y that is not finite breaks the line. */
  readonly points: readonly Point[];
}

const WIDTH = 520;
const PLOT = { left: 62, right: WIDTH - 18, top: 10, bottom: 250 };
/** Longer series are drawn without a dot and a tooltip on each point. */
const MAX_DOTS = 30;
const LETTER_WIDTH = 6.6;
const BAR_HEIGHT = 16;
const BAR_GROUP_GAP = 9;
const MAX_LABEL_LETTERS = 30;
const QUANTILES = 200;

const tenth = (pixels: number) => Math.round(pixels * 10) / 10;

function chart(title: string, names: readonly string[], height: number, drawing: Content): Html {
  const keys = names.map((name, at) => html`<li><i class="${seriesClass(at)}"></i>${name}</li>`);
  return html`<figure><figcaption>${title}</figcaption><ul class="legend">${names.length > 1 && keys}</ul>
<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${title}">${drawing}</svg></figure>`;
}

export function lineChart(options: { title: string; x?: Axis; y?: Axis; series: readonly Series[] }): Html {
  const { title, series } = options;
  const points = series.flatMap((one) => one.points);
  const x = scaleFor(
    points.map(([value]) => value),
    options.x,
  );
  const y = scaleFor(
    points.map(([, value]) => value),
    options.y,
  );
  const across = (value: number) => tenth(PLOT.left + x.share(value) * (PLOT.right - PLOT.left));
  const up = (value: number) => tenth(PLOT.bottom - y.share(value) * (PLOT.bottom - PLOT.top));
  const isDrawn = (point: Point | undefined) => point?.every(Number.isFinite);

  const lines = series.map(({ name, points }, at) => {
    const steps = points.map((point, step) =>
      isDrawn(point) ? `${isDrawn(points[step - 1]) ? 'L' : 'M'}${across(point[0])} ${up(point[1])}` : '',
    );
    const dots = (points.length <= MAX_DOTS ? points.filter(isDrawn) : []).map(
      ([px, py]) =>
        html`<circle cx="${across(px)}" cy="${up(py)}" r="3"><title>${name}: ${y.format(py)} at ${x.format(px)}</title></circle>`,
    );
    return html`<g class="${seriesClass(at)}"><path class="line" d="${steps.join('')}"><title>${name}</title></path>${dots}</g>`;
  });
  return chart(
    title,
    series.map(({ name }) => name),
    PLOT.bottom + 42,
    [
      x.ticks.map(
        (tick) => html`<path class="grid" d="M${across(tick)} ${PLOT.top}V${PLOT.bottom}"/>
<text x="${across(tick)}" y="${PLOT.bottom + 18}" text-anchor="middle">${x.format(tick)}</text>`,
      ),
      y.ticks.map(
        (tick) => html`<path class="grid" d="M${PLOT.left} ${up(tick)}H${PLOT.right}"/>
<text x="${PLOT.left - 7}" y="${up(tick) + 4}" text-anchor="end">${y.format(tick)}</text>`,
      ),
      html`<text x="${(PLOT.left + PLOT.right) / 2}" y="${PLOT.bottom + 38}" text-anchor="middle">${options.x?.label}</text>
<text transform="translate(4 ${(PLOT.top + PLOT.bottom) / 2}) rotate(-90)" text-anchor="middle">${options.y?.label}</text>`,
      lines,
    ],
  );
}

/** Gives the value below which a share (0 to 1) of the samples lie; NaN where there are none. */
type Quantiles = (share: number) => number;

/** Cumulative distributions: for each value along x, the share of samples at or below it. */
export function distributionChart(options: {
  title: string;
  x?: Axis;
  series: readonly { name: string; quantile: Quantiles }[];
}): Html {
  const shares = Array.from({ length: QUANTILES + 1 }, (_, at) => at / QUANTILES);
  const series = options.series.map(({ name, quantile }) => ({
    name,
    points: shares.map((share): Point => [quantile(share), share]),
  }));
  return lineChart({ ...options, y: { label: 'share at or below', format: formatShare, max: 1 }, series });
}

/** Level bars: a group for each category, with one bar from each series. */
export function barChart(options: {
  title: string;
  value?: Pick<Axis, 'format' | 'max'>;
  categories: readonly string[];
  series: readonly { name: string; values: readonly number[] }[];
}): Html {
  const { title, categories, series } = options;
  const scale = scaleFor(
    series.flatMap(({ values }) => values),
    options.value,
  );
  const letters = categories.reduce((most, { length }) => Math.max(most, length), 0);
  const left = tenth(Math.min(MAX_LABEL_LETTERS, letters) * LETTER_WIDTH + 10);
  const groupHeight = series.length * BAR_HEIGHT + BAR_GROUP_GAP;

  const groups = categories.map((category, group) => {
    const bars = series.map(({ name, values }, at) => {
      const value = values[group] ?? Number.NaN;
      const width = tenth(scale.share(value) * (WIDTH - left - 60));
      return (
        Number.isFinite(value) &&
        html`<g class="${seriesClass(at)}" transform="translate(${left} ${at * BAR_HEIGHT})"><title>${category}, ${name}</title>
<rect width="${width}" height="${BAR_HEIGHT - 2}" rx="2"/><text class="value" x="${width + 6}" y="11">${scale.format(value)}</text></g>`
      );
    });
    const label = category.length > MAX_LABEL_LETTERS ? `…${category.slice(1 - MAX_LABEL_LETTERS)}` : category;
    return html`<g transform="translate(0 ${group * groupHeight})">
<text x="${left - 8}" y="${(series.length * BAR_HEIGHT) / 2 + 3}" text-anchor="end">${label}</text>${bars}</g>`;
  });
  return chart(
    title,
    series.map(({ name }) => name),
    Math.max(1, categories.length * groupHeight),
    groups,
  );
}
