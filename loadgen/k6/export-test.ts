import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { CliError } from '../options.ts';
import { PACKAGE_ROOT } from '../package-root.ts';
import type { Plan } from '../runner/plan.ts';
import { isMetricName, METRIC_NAMES, METRICS } from '../viewer/metrics.ts';
import { FILES, MEASURED, type PlannedSession, TEST_PLAN_VERSION, type TestPlan } from './test-plan.ts';

/** k6 reads each list into one string. */
const MAX_SESSIONS = 200_000;
/** Slow replies keep a viewer longer than the trace does. */
const SPARE_VUS = 16;
const SPARE_SECONDS = 600;

/** The script and the viewer model as one file that imports only `k6/*`. */
export async function bundleScript(): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [join(PACKAGE_ROOT, 'loadgen/k6/script.ts')],
    absWorkingDir: PACKAGE_ROOT,
    bundle: true,
    format: 'esm',
    platform: 'neutral',
    target: 'es2020',
    external: ['k6', 'k6/*'],
    write: false,
  });
  return outputFiles.map(({ text }) => text).join('');
}

/** k6 reports a tagged part of a metric only if it has a threshold, so each gets one that always holds. */
function thresholdsOf({ thresholds }: Plan): TestPlan['thresholds'] {
  const listed = { trend: 'max>=0', rate: 'rate>=0', counter: 'count>=0' };
  const strict: Record<string, string[]> = { failed_requests: ['rate==0'], wrong_replies: ['rate==0'] };
  const entries = METRIC_NAMES.map((name) => {
    const given = thresholds.filter(({ metric }) => metric === name).map(({ condition }) => condition);
    return [`${name}{phase:${MEASURED}}`, given.length > 0 ? given : (strict[name] ?? [listed[METRICS[name]]])];
  });
  return { ...Object.fromEntries(entries), dropped_iterations: ['count==0'] };
}

/** The thresholds that only `snapseek load` can judge. */
export const beyondK6 = ({ thresholds }: Plan) => thresholds.filter(({ metric }) => !isMetricName(metric));

/** Writes a test that `k6 run script.js` carries out with nothing else installed. */
export async function exportTest(plan: Plan, dir: string): Promise<void> {
  const { root, roots, settings, verify, timeout, sessionCount, peakViewers } = plan;
  if (sessionCount > MAX_SESSIONS) {
    throw new CliError(`A k6 test takes at most ${MAX_SESSIONS} sessions, and this has ${sessionCount}.`);
  }
  const positions = new Map(Array.from(plan.videos.keys(), (name, at) => [name, at]));
  const sessions = Array.from(
    plan.sessions,
    (session): PlannedSession => ({ ...session, videoAt: positions.get(session.video) as number }),
  );
  const testPlan: TestPlan = {
    version: TEST_PLAN_VERSION,
    root,
    roots,
    settings,
    verify,
    timeout,
    vus: peakViewers * (settings.speed > 1 ? 4 : 2) + SPARE_VUS,
    maxDuration: Math.ceil(plan.seconds + SPARE_SECONDS),
    thresholds: thresholdsOf(plan),
  };
  await mkdir(dir, { recursive: true });
  await writeFile(join(dir, FILES.script), await bundleScript());
  await writeFile(join(dir, FILES.plan), JSON.stringify(testPlan, null, 2));
  await writeFile(join(dir, FILES.sessions), JSON.stringify(sessions));
  await writeFile(join(dir, FILES.videos), JSON.stringify([...plan.videos.values()]));
}
