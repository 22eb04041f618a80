/**
 * A stand-in for the parts of k6's documented API and command line that our script uses. It is not k6 and shares no
 * code with it. Each VU gets a bare JavaScript context with none of Node's or the web's globals, and requests are real.
 */
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { compileFunction, createContext } from 'node:vm';
import { transformSync } from 'esbuild';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    quiet: { type: 'boolean' },
    'no-usage-report': { type: 'boolean' },
    out: { type: 'string' },
    'execution-segment': { type: 'string', default: '0:1' },
  },
});
const [command, scriptPath = ''] = positionals;

const points = [];
const shared = new Map();
const canonical = (name) => name.replace(/(^|-)[a-z]/g, (start) => start.toUpperCase());

async function asyncRequest(method, url, body, { headers, responseType, timeout }) {
  try {
    const reply = await fetch(url, { method, body, headers: { ...headers }, signal: AbortSignal.timeout(timeout) });
    const answeredAt = performance.now();
    const bytes = await reply.arrayBuffer();
    return {
      status: reply.status,
      headers: Object.fromEntries([...reply.headers].map(([name, value]) => [canonical(name), value])),
      body: { none: null, binary: bytes, text: responseType === 'text' && new TextDecoder().decode(bytes) }[
        responseType
      ],
      error: '',
      timings: { receiving: performance.now() - answeredAt },
    };
  } catch (error) {
    return { status: 0, headers: {}, body: null, error: error.message, timings: { receiving: 0 } };
  }
}

function newVu(code) {
  const scenario = {};
  let loading = true;
  const only = (whileLoading, what) => {
    if (loading !== whileLoading)
      throw new Error(`${what} is not allowed ${loading ? 'in' : 'outside'} the init context`);
  };
  class Metric {
    constructor(name) {
      only(true, 'a new metric');
      this.name = name;
    }
    add(value, tags) {
      only(false, 'a sample');
      if (!Number.isFinite(value)) throw new Error(`${value} is not a value for ${this.name}`);
      const point = { type: 'Point', metric: this.name, data: { time: new Date().toISOString(), value, tags } };
      points.push(point);
      if (flags.out) appendFileSync(flags.out.replace('json=', ''), `${JSON.stringify(point)}\n`);
    }
  }
  function SharedArray(name, make) {
    only(true, 'a SharedArray');
    if (!shared.has(name)) shared.set(name, make().map(JSON.stringify));
    const items = shared.get(name);
    const frozen = (text) => text && JSON.parse(text, (_, value) => Object.freeze(value));
    return new Proxy([], { get: (_, key) => (key === 'length' ? items.length : frozen(items[key])) });
  }
  const modules = {
    'k6/crypto': { sha256: (input, encoding) => createHash('sha256').update(Buffer.from(input)).digest(encoding) },
    'k6/data': { SharedArray },
    'k6/execution': { scenario },
    'k6/http': { asyncRequest },
    'k6/metrics': { Counter: Metric, Rate: Metric, Trend: Metric },
    'k6/timers': { setTimeout, clearTimeout },
  };
  const open = (path) => {
    only(true, 'open()');
    return readFileSync(resolve(dirname(scriptPath), path), 'utf8');
  };
  const module = {};
  const parsingContext = createContext({ open, __ENV: { ...process.env } });
  compileFunction(code, ['module', 'require'], { parsingContext })(module, (name) => modules[name]);
  loading = false;
  return { scenario, script: module.exports };
}

function summarise(selector, conditions) {
  const [, name, tag, wanted] = /^(\w+)(?:\{(\w+):(\w+)\})?$/.exec(selector);
  const samples = points
    .filter(({ metric, data }) => metric === name && (!tag || data.tags[tag] === wanted))
    .map(({ data }) => data.value)
    .sort((a, b) => a - b);
  const count = samples.reduce((sum, value) => sum + value, 0);
  const at = (percent) => samples[Math.round(((samples.length - 1) * percent) / 100)] ?? 0;
  const mean = count / samples.length || 0;
  const values = { count, rate: mean, avg: mean, min: at(0), med: at(50), max: at(100) };
  const holds = (condition) => {
    const [, key, percent, comparison] = /^(\w+)(?:\((.+)\))?([<>=!].+)$/.exec(condition);
    return compileFunction(`return value ${comparison}`, ['value'])(percent ? at(Number(percent)) : values[key]);
  };
  return { values, thresholds: Object.fromEntries(conditions.map((one) => [one, { ok: holds(one) }])) };
}

async function run() {
  const { code } = transformSync(readFileSync(scriptPath, 'utf8'), { format: 'cjs' });
  const { options, handleSummary } = newVu(code).script;
  const [{ executor, iterations, vus }] = Object.values(options.scenarios);
  if (executor !== 'shared-iterations' || vus > iterations) throw new Error('the scenario is not valid');
  const [from, to] = flags['execution-segment'].split(':').map((share) => Math.round(Number(share) * iterations));
  const all = Array.from({ length: Math.min(vus, to - from) }, () => newVu(code));
  const startTime = Date.now();
  let next = from;
  await Promise.all(
    all.map(async ({ scenario, script }) => {
      while (next < to) {
        Object.assign(scenario, { startTime, iterationInTest: next++ });
        await script.default();
      }
    }),
  );
  const summaries = Object.entries(options.thresholds).map(([name, conditions]) => [name, summarise(name, conditions)]);
  for (const [where, text] of Object.entries(handleSummary({ metrics: Object.fromEntries(summaries) }))) {
    if (where === 'stdout') process.stdout.write(text);
    else writeFileSync(where, text);
  }
  if (summaries.some(([, { thresholds }]) => Object.values(thresholds).some(({ ok }) => !ok))) process.exitCode = 99;
}

if (command === 'version') console.log('k6 v0.0.0-test-double');
else await run();
