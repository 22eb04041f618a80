import { appendFileSync, writeFileSync } from 'node:fs';
import { compileFunction } from 'node:vm';

const FLUSH_MS = 200;
const AGGREGATES = { counter: /^(count|rate)$/, rate: /^rate$/, trend: /^(avg|min|med|max|p\([\d.]+\))$/ };

function parseSelector(selector) {
  const [, name, tag, wanted] = /^(\w+)(?:\{(\w+):(\w+)\})?$/.exec(selector) ?? [];
  return { name, matches: (tags) => !tag || tags[tag] === wanted };
}

function parseCondition(condition) {
  const [, aggregate, comparison] = /^(\w+(?:\([\d.]+\))?)([<>=!].+)$/.exec(condition) ?? [];
  return { aggregate, holds: (value) => compileFunction(`return value ${comparison}`, ['value'])(value) };
}

/** With no samples, every figure is 0. */
function figure(type, aggregate, sorted, seconds) {
  const sum = sorted.reduce((total, value) => total + value, 0);
  if (type === 'counter') return aggregate === 'count' ? sum : sum / seconds;
  const passes = sorted.filter((value) => value !== 0).length;
  if (type === 'rate') return { rate: passes / sorted.length || 0, passes, fails: sorted.length - passes }[aggregate];
  if (aggregate === 'count') return sorted.length;
  if (aggregate === 'avg') return sum / sorted.length || 0;
  const percent = { min: 0, med: 50, max: 100 }[aggregate] ?? Number(aggregate.slice(2, -1));
  return sorted[Math.round(((sorted.length - 1) * percent) / 100)] ?? 0;
}

/** k6's store of samples, its JSON output and its thresholds. */
export class Metrics {
  #types = new Map([
    ['dropped_iterations', 'counter'],
    ['http_reqs', 'counter'],
  ]);
  #samples = [];
  #unwritten = '';
  #announced = new Set();
  #outPath;
  #log;

  constructor(outPath, log) {
    this.#outPath = outPath;
    this.#log = log;
    if (outPath) writeFileSync(outPath, '');
    setInterval(() => this.flush(), FLUSH_MS).unref();
  }

  declare(name, type) {
    this.#types.set(name, type);
  }

  add(metric, value, tags) {
    if (!Number.isFinite(value)) return this.#log('warning', `'${value}' is an invalid value for metric '${metric}'`);
    this.#samples.push({ metric, value, tags });
    if (!this.#announced.has(metric)) this.#write({ type: 'Metric', metric, data: { type: this.#types.get(metric) } });
    this.#announced.add(metric);
    const time = new Date().toISOString().replace('Z', '123456+00:00');
    this.#write({ type: 'Point', metric, data: { time, value, tags } });
  }

  flush() {
    if (this.#outPath) appendFileSync(this.#outPath, this.#unwritten);
    this.#unwritten = '';
  }

  faultIn(thresholds) {
    for (const [selector, conditions] of Object.entries(thresholds)) {
      const allowed = AGGREGATES[this.#types.get(parseSelector(selector).name)];
      const isValid = allowed && conditions.every((condition) => allowed.test(parseCondition(condition).aggregate));
      if (!isValid) return `invalid threshold defined on ${selector}`;
    }
  }

  /** Lists the metrics that have samples or thresholds. A threshold on a rate with no samples holds. */
  summarise({ thresholds, summaryTrendStats }, seconds) {
    const listed = { counter: ['count', 'rate'], rate: ['rate', 'passes', 'fails'], trend: summaryTrendStats };
    const summary = {};
    for (const selector of new Set([...this.#announced, ...Object.keys(thresholds)])) {
      const { name, matches } = parseSelector(selector);
      const type = this.#types.get(name);
      const sorted = this.#samples
        .filter(({ metric, tags }) => metric === name && matches(tags))
        .map(({ value }) => value)
        .sort((a, b) => a - b);
      const of = (aggregate) => figure(type, aggregate, sorted, seconds);
      const outcome = ({ aggregate, holds }) => ({
        ok: (type === 'rate' && sorted.length === 0) || holds(of(aggregate)),
      });
      summary[selector] = {
        type,
        values: Object.fromEntries(listed[type].map((aggregate) => [aggregate, of(aggregate)])),
        thresholds: Object.fromEntries((thresholds[selector] ?? []).map((one) => [one, outcome(parseCondition(one))])),
      };
    }
    return summary;
  }

  #write(line) {
    this.#unwritten += `${JSON.stringify(line)}\n`;
  }
}
