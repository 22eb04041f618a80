import type { Stats } from '../../worker/common/admin-api.ts';
import { runK6 } from '../k6/engine.ts';
import { CliError } from '../options.ts';
import { conclude } from '../results/conclude.ts';
import { type Progress, Recorder } from '../results/recorder.ts';
import type { LoadResult } from '../results/result.ts';
import { runEmbedded } from './embedded.ts';
import { type Plan, type PlanOptions, planRun } from './plan.ts';
import { jsonOf, Site } from './site.ts';

const PROGRESS_MS = 250;

export interface RunOptions {
  /** `embedded` by default. */
  readonly engine?: LoadResult['engine'] | undefined;
  /** The edge's admin token, with which origin load counts the edge's own fills. */
  readonly token?: string | undefined;
  /** Ends the run early, with a result that does not pass. */
  readonly signal?: AbortSignal | undefined;
  /** Called a few times a second; `comparing` once only the checking of bytes remains. */
  readonly onProgress?: ((progress: Progress, comparing: boolean) => void) | undefined;
}

async function fillBytesSoFar({ root, settings }: Plan, token: string): Promise<number> {
  const reply = await new Site(root, settings.headers).admin('stats', token);
  const { fillBytes } = await jsonOf<Stats>(reply);
  if (fillBytes !== undefined) return fillBytes;
  throw new CliError(`${root} did not accept the admin token (status ${reply.status}). Correct it or leave it out.`);
}

/** Carries out a plan. Thresholds, failed requests and wrong bytes are in the result, and are not thrown. */
export async function runPlan(plan: Plan, options: RunOptions = {}): Promise<LoadResult> {
  const { engine = 'embedded', token, signal = new AbortController().signal, onProgress } = options;
  const fills = plan.isSnapseek && token ? () => fillBytesSoFar(plan, token) : async () => Number.NaN;
  const laterFills = () => fills().catch(() => Number.NaN);
  let fillsBefore = Promise.resolve(await fills());
  let warmingUp = plan.settings.warmUpUntil > 0;

  const recorder = new Recorder();
  const startedAt = new Date();
  const began = performance.now();
  let seconds: number | undefined;
  const ticker = setInterval(() => {
    const progress = recorder.progress((performance.now() - began) / 1000);
    if (warmingUp && !progress.warmingUp) [warmingUp, fillsBefore] = [false, laterFills()];
    onProgress?.(progress, seconds !== undefined);
  }, PROGRESS_MS);
  const viewersDone = (took: number) => {
    seconds = took;
  };
  await (engine === 'k6' ? runK6 : runEmbedded)(plan, { recorder, signal, viewersDone }).finally(() =>
    clearInterval(ticker),
  );

  const filled = (await laterFills()) - (await fillsBefore);
  const fillBytes = filled >= 0 ? filled : null;
  return conclude(plan, recorder, { engine, startedAt, seconds: seconds ?? 0, fillBytes, interrupted: signal.aborted });
}

/**
 * Replays viewers against any HTTP server and measures what they go through.
 *
 * @example
 * const { summary, metrics } = await runLoad({ target: edge.url, sessions, speed: 20, verify: origin.url });
 * console.log(summary.instantSeekShare, metrics.seek_wait.p95);
 */
export async function runLoad(options: PlanOptions & RunOptions): Promise<LoadResult> {
  return runPlan(await planRun(options), options);
}
