import { spawn } from 'node:child_process';
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout as sleep } from 'node:timers/promises';
import { CliError, EXIT_FAILED, EXIT_THRESHOLD } from '../options.ts';
import type { Recorder } from '../results/recorder.ts';
import type { Engine } from '../runner/engine.ts';
import { isMetricName } from '../viewer/metrics.ts';
import { exportTest } from './export-test.ts';
import { GUARD_METRICS } from './guards.ts';
import { K6Log } from './log.ts';
import { FILES, MEASURED } from './test-plan.ts';
import { findK6, whyNotK6 } from './version.ts';

const SAMPLES = 'samples.json';
const COMMAND = ['run', '--quiet', '--no-usage-report', '--log-format=json', '--out', `json=${SAMPLES}`, FILES.script];
const POLL_MS = 100;
const ADVICE = 'Use --engine embedded to run without it.';

/** A line of k6's JSON output. */
interface Point {
  readonly type: string;
  readonly metric: string;
  readonly data: { time: string; value: number; tags?: Record<string, string | undefined> | null };
}

/** The run's clock starts with the first viewer's first sample, after k6 has made its VUs. */
function pointReader(recorder: Recorder) {
  let began: number | undefined;
  let seconds = 0;
  let departures = 0;
  function read(line: string): void {
    const { type, metric, data } = JSON.parse(line) as Point;
    if (type !== 'Point') return;
    if (metric === GUARD_METRICS.departures) departures += data.value;
    if (!isMetricName(metric)) return;
    const { phase, cause, example = '' } = data.tags ?? {};
    began ??= Date.parse(data.time);
    const at = (Date.parse(data.time) - began) / 1000;
    seconds = Math.max(seconds, at);
    const problem = cause === undefined ? undefined : { cause, example };
    recorder.add({ metric, value: data.value, measured: phase === MEASURED, problem }, at);
  }
  return { read, seconds: () => seconds, departures: () => departures };
}

/** Reads a file's lines as they are written, until `ended` settles and the file is drained. */
async function follow(path: string, ended: Promise<unknown>, onLine: (line: string) => void): Promise<void> {
  await using file = await open(path, 'a+');
  const [buffer, decoder] = [Buffer.alloc(2 ** 20), new StringDecoder()];
  let [position, unfinished, over] = [0, '', false];
  const end = ended.then(() => true);
  for (;;) {
    const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
    position += bytesRead;
    const lines = (unfinished + decoder.write(buffer.subarray(0, bytesRead))).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) if (line) onLine(line);
    if (bytesRead > 0) continue;
    if (over) return;
    over = await Promise.race([end, sleep(POLL_MS, false)]);
  }
}

/** How k6 failed to carry out the plan, if it did. Its exit code is 0 even when every iteration throws. */
function breakdown(code: number | null, unfinished: number, log: K6Log): string | undefined {
  if (code !== 0 && code !== EXIT_THRESHOLD) return `k6 ended with ${code === null ? 'a signal' : `code ${code}`}`;
  if (unfinished > 0) return `k6 left ${unfinished} of the viewers unfinished`;
  return log.hasException ? 'The script threw an error under k6' : undefined;
}

/** Runs the user's own k6 and reads its samples, so that both engines' results are made by the same code. */
export const runK6: Engine = async (plan, { recorder, signal, viewersDone }) => {
  const unfit = whyNotK6(await findK6());
  if (unfit) throw new CliError(`${unfit}. ${ADVICE}`);
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-k6-'));
  try {
    await exportTest(plan, dir);
    const k6 = spawn('k6', COMMAND, { cwd: dir, stdio: ['ignore', 'ignore', 'pipe'], signal, killSignal: 'SIGINT' });
    const log = new K6Log();
    k6.on('error', ({ message }) => log.read(message));
    createInterface(k6.stderr).on('line', (line) => log.read(line));
    const closed = new Promise<number | null>((resolve) => k6.on('close', resolve));
    const points = pointReader(recorder);
    await follow(join(dir, SAMPLES), closed, points.read).finally(() => k6.kill());
    viewersDone(points.seconds());
    const failure = breakdown(await closed, plan.sessionCount - points.departures(), log);
    if (failure && !signal.aborted)
      throw new CliError([`${failure}. ${ADVICE}`, ...log.errors].join('\n'), EXIT_FAILED);
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
};
