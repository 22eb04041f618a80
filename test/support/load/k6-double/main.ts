/**
 * A stand-in for the parts of k6's command line and API that our script uses. It is not k6 and shares no code with it.
 * It follows k6's documentation and known faults, most of all where they would let a broken test pass.
 *
 * `DOUBLE_REPORT` names a file for what it saw, and `DOUBLE_BEFORE_1_0` makes it a k6 from before version 1.0.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { Script } from 'node:vm';
import { transformSync } from 'esbuild';
import { Metrics } from './metrics.ts';
import { Vu } from './vu.ts';

const EXIT = { thresholds: 99, config: 104, interrupted: 105, init: 107, aborted: 108 };

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    quiet: { type: 'boolean' },
    'no-usage-report': { type: 'boolean' },
    'log-format': { type: 'string' },
    iterations: { type: 'string' },
    out: { type: 'string' },
    'execution-segment': { type: 'string', default: '0:1' },
    'execution-segment-sequence': { type: 'string', default: '0,1' },
  },
});
const [, scriptPath] = positionals;

function log(level, msg, fields = {}) {
  const asJson = flags['log-format'] === 'json';
  console.error(asJson ? JSON.stringify({ level, msg, ...fields }) : `level=${level} msg=${JSON.stringify(msg)}`);
}

function refuse(code, message) {
  log('error', message);
  process.exit(code);
}

const stopped = Promise.withResolvers();
const test = {
  folder: dirname(scriptPath),
  metrics: new Metrics(flags.out?.replace('json=', ''), log),
  sharedArrays: new Map(),
  report: { reads: [] },
  scenarioName: undefined,
  startTime: undefined,
  log,
  abort: (message) => stopped.resolve({ code: EXIT.aborted, message: `test aborted: ${message}` }),
};
process.once('SIGINT', () => stopped.resolve({ code: EXIT.interrupted, message: 'test run was aborted by a signal' }));

const { code } = transformSync(readFileSync(scriptPath, 'utf8'), { format: 'cjs' });
const script = new Script(`(module, require) => {${code}\n}`, { filename: scriptPath });

function newVu() {
  try {
    return new Vu(script, test);
  } catch (error) {
    refuse(EXIT.init, error.stack);
  }
}

/** Instances take iterations in turn. Only equal segments are imitated. */
function shareOf(count) {
  const edges = flags['execution-segment-sequence'].split(',');
  const mine = edges.indexOf(flags['execution-segment'].split(':')[0]);
  if (mine < 0) refuse(EXIT.config, 'the segment is not in the sequence');
  return Array.from({ length: count }, (_, at) => at).filter((at) => at % (edges.length - 1) === mine);
}

const after = (duration) => new Promise((resolve) => setTimeout(resolve, Number.parseFloat(duration) * 1000));

/** An iteration that throws is logged and counted as complete. One that outlasts the test is dropped in silence. */
async function runScenario({ executor, iterations, vus, maxDuration = '600s', gracefulStop = '30s' }) {
  if (executor !== 'shared-iterations' || !Number.isInteger(vus) || vus < 1 || vus > iterations) {
    refuse(EXIT.config, 'the scenario is not valid');
  }
  const all = shareOf(vus).map(newVu);
  const waiting = shareOf(iterations);
  test.startTime = Date.now();
  const timeUp = after(maxDuration).then(() => {
    if (waiting.length > 0) test.metrics.add('dropped_iterations', waiting.splice(0).length, {});
    return after(gracefulStop);
  });
  const work = all.map(async (vu) => {
    while (waiting.length > 0) await vu.iterate(waiting.shift());
  });
  const stop = await Promise.race([Promise.all(work).then(() => undefined), timeUp, stopped.promise]);
  waiting.length = 0;
  for (const vu of all) vu.interrupt();
  return stop;
}

const { options, handleSummary } = newVu().exports;
const invalid = test.metrics.faultIn(options.thresholds);
if (invalid) refuse(EXIT.config, invalid);
const shortcut = { executor: 'shared-iterations', vus: 1, iterations: Number(flags.iterations) };
const [[name, scenario]] = Object.entries(flags.iterations ? { default: shortcut } : options.scenarios);
test.scenarioName = name;
const stop = await runScenario(scenario);

const metrics = test.metrics.summarise(options, (Date.now() - test.startTime) / 1000);
for (const [where, text] of Object.entries(handleSummary({ metrics }))) {
  writeFileSync(where === 'stdout' ? 1 : where, text);
}
if (process.env.DOUBLE_REPORT) writeFileSync(process.env.DOUBLE_REPORT, JSON.stringify(test.report));
test.metrics.flush();
if (stop) refuse(stop.code, stop.message);
const crossed = Object.keys(metrics).filter((name) => Object.values(metrics[name].thresholds).some(({ ok }) => !ok));
if (crossed.length > 0) refuse(EXIT.thresholds, `thresholds on metrics '${crossed.join(', ')}' have been crossed`);
process.exit(0);
