import { execFile, spawn } from 'node:child_process';
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { CliError, EXIT_FAILED, EXIT_THRESHOLD } from '../options.ts';
import type { Recorder } from '../results/recorder.ts';
import type { Engine } from '../runner/engine.ts';
import { isMetricName } from '../viewer/metrics.ts';
import { exportTest } from './export-test.ts';
import { FILES, MEASURED } from './test-plan.ts';

const SAMPLES = 'samples.json';
const POLL_MS = 100;
const KEPT_LOG_LETTERS = 2000;

/** What `k6 version` prints, or undefined if no working k6 is on PATH. */
export async function findK6(): Promise<string | undefined> {
  const { stdout = '' } = await promisify(execFile)('k6', ['version'], { timeout: 30_000 }).catch(() => ({
    stdout: '',
  }));
  return /^k6\S* v?\d\S*/.exec(stdout)?.[0];
}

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
  function read(line: string): void {
    const { type, metric, data } = JSON.parse(line) as Point;
    if (type !== 'Point' || !isMetricName(metric)) return;
    const { phase, cause, example = '' } = data.tags ?? {};
    began ??= Date.parse(data.time);
    const at = (Date.parse(data.time) - began) / 1000;
    seconds = Math.max(seconds, at);
    const problem = cause === undefined ? undefined : { cause, example };
    recorder.add({ metric, value: data.value, measured: phase === MEASURED, problem }, at);
  }
  return { read, seconds: () => seconds };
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

/** Runs the user's own k6 and reads its samples, so that both engines' results are made by the same code. */
export const runK6: Engine = async (plan, { recorder, signal, viewersDone }) => {
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-k6-'));
  try {
    await exportTest(plan, dir);
    const flags = ['run', '--quiet', '--no-usage-report', '--out', `json=${SAMPLES}`, FILES.script];
    const k6 = spawn('k6', flags, { cwd: dir, stdio: ['ignore', 'ignore', 'pipe'], signal, killSignal: 'SIGINT' });
    let log = '';
    const note = (text: unknown) => {
      log = (log + text).slice(-KEPT_LOG_LETTERS);
    };
    k6.on('error', note).stderr.on('data', note);
    const closed = new Promise<number | null>((resolve) => k6.on('close', resolve));
    const points = pointReader(recorder);
    await follow(join(dir, SAMPLES), closed, points.read).finally(() => k6.kill());
    viewersDone(points.seconds());
    const code = await closed;
    if (code !== 0 && code !== EXIT_THRESHOLD && !signal.aborted) {
      const advice = 'Use --engine embedded to run without it.';
      throw new CliError(
        `k6 ended with ${code === null ? 'a signal' : `code ${code}`}. ${advice}\n${log.trim()}`,
        EXIT_FAILED,
      );
    }
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
};
