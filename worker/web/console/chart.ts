import { html, svg } from '../common/dom.ts';
import { joined, type Period, sum } from './periods.ts';

export interface Series {
  readonly label: string;
  /** The class that colours it. */
  readonly tint: string;
  value(period: Period): number;
}

export interface ChartSpec {
  readonly title: string;
  /** Stacked from the bottom up. */
  readonly series: readonly Series[];
  format(value: number): string;
  /** A figure, and the words after it. */
  headline(period: Period): readonly [string, string];
}

const KEY_STEPS: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };
const BAR_WIDTH = 0.8;

const timeOfDay = (at: number) => new Date(at).toLocaleTimeString([], { hour: 'numeric', minute: '2-digit' });

/** Stacked bars over time. Its figures are for the whole chart, or for the bar under the pointer or the arrow keys. */
export class Chart {
  readonly element: HTMLElement;
  readonly #spec: ChartSpec;
  readonly #headline = html('p', { class: 'headline' });
  readonly #scale = html('p', { class: 'axis scale' });
  readonly #axis = html('p', { class: 'axis' });
  readonly #legend = html('p', { class: 'row legend quiet' });
  readonly #plot: SVGElement;
  #columns: readonly Period[] = [];
  #chosen: number | undefined;

  constructor(spec: ChartSpec) {
    this.#spec = spec;
    const label = `${spec.title} over time`;
    const plot = svg('svg', {
      class: 'plot',
      preserveAspectRatio: 'none',
      tabindex: 0,
      role: 'slider',
      'aria-label': label,
    });
    plot.onpointermove = ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      this.#choose(Math.floor(((clientX - left) / width) * this.#columns.length));
    };
    plot.onkeydown = (event) => {
      const step = KEY_STEPS[event.key];
      if (step === undefined) return;
      event.preventDefault();
      this.#choose((this.#chosen ?? this.#columns.length) + step);
    };
    plot.onpointerleave = () => this.#choose(undefined);
    plot.onblur = () => this.#choose(undefined);
    this.#plot = plot;
    const parts = [html('h2', {}, spec.title), this.#headline, this.#scale, plot, this.#axis, this.#legend];
    this.element = html('section', { class: 'card' }, ...parts);
  }

  show(columns: readonly Period[]): void {
    this.#columns = columns;
    this.#choose(this.#chosen);
  }

  #choose(column: number | undefined): void {
    this.#chosen = column === undefined ? undefined : Math.max(0, Math.min(this.#columns.length - 1, column));
    this.#drawBars();
    this.#writeFigures();
  }

  #drawBars(): void {
    const { series, format } = this.#spec;
    const top = Math.max(...this.#columns.map((period) => sum(series, ({ value }) => value(period))));
    const bars = this.#columns.flatMap((period, column) => {
      let y = 1;
      return series.flatMap(({ tint, value }) => {
        const height = value(period) / top;
        y -= height;
        return height > 0
          ? svg('rect', { class: tint, x: column + (1 - BAR_WIDTH) / 2, y, width: BAR_WIDTH, height })
          : [];
      });
    });
    if (this.#chosen !== undefined)
      bars.unshift(svg('rect', { class: 'cursor', x: this.#chosen, width: 1, height: 1 }));
    this.#plot.setAttribute('viewBox', `0 0 ${this.#columns.length} 1`);
    this.#plot.replaceChildren(...bars);
    this.#scale.textContent = format(top);
  }

  #writeFigures(): void {
    const { series, format, headline } = this.#spec;
    const whole = joined(this.#columns);
    const period = this.#columns[this.#chosen ?? -1] ?? whole;
    const [figure, words] = headline(period);
    const when = period === whole ? '' : `${timeOfDay(period.from)} to ${timeOfDay(period.to)}`;
    this.#headline.replaceChildren(`${figure} `, html('span', { class: 'quiet' }, words));
    this.#axis.replaceChildren(...[timeOfDay(whole.from), when, 'now'].map((text) => html('span', {}, text)));
    this.#legend.replaceChildren(
      ...series
        .filter(({ value }) => value(whole) > 0)
        .map(({ label, tint, value }) => html('span', { class: `key ${tint}` }, `${label} ${format(value(period))}`)),
    );
    this.#plot.ariaValueNow = String(this.#chosen ?? this.#columns.length);
    this.#plot.ariaValueText = `${when} ${figure} ${words}`.trim();
  }
}
