import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { CliError } from '../options.ts';
import { PACKAGE_ROOT } from '../package-root.ts';
import type { Plan } from '../runner/plan.ts';
import { isMetricName, METRIC_NAMES, METRICS, type MetricName } from '../viewer/metrics.ts';
import { sizeTest } from './sizing.ts';
import { FILES, measured, type PlannedSession, TEST_PLAN_VERSION, type TestPlan } from './test-plan.ts';

/** k6 reads each list into one string. */
const MAX_SESSIONS = 200_000;
/** Slow replies keep a viewer longer than the trace does. */
const SPARE_SECONDS = 600;
/** k6 reports a tagged part of a metric only if it has a threshold. */
const ALWAYS_HOLDS = { trend: 'max>=0', rate: 'rate>=0', counter: 'count>=0' };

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

function conditionsFor(name: MetricName, { thresholds, verify }: Plan): string[] {
  const given = thresholds.filter(({ metric }) => metric === name).map(({ condition }) => condition);
  if (name === 'wrong_replies' && verify !== undefined) return [...new Set([...given, 'rate==0'])];
  if (given.length > 0) return given;
  return [name === 'failed_requests' ? 'rate==0' : ALWAYS_HOLDS[METRICS[name]]];
}

/** A counter with no samples is truly 0. */
function mustHaveSamples(name: MetricName, { thresholds, verify }: Plan): boolean {
  if (name === 'wrong_replies' && verify !== undefined) return true;
  return METRICS[name] !== 'counter' && thresholds.some(({ metric }) => metric === name);
}

/** The thresholds that only `snapseek load` can judge. */
export const beyondK6 = ({ thresholds }: Plan) => thresholds.filter(({ metric }) => !isMetricName(metric));

/** Writes a test that `k6 run script.js` carries out with nothing else installed. */
export async function exportTest(plan: Plan, dir: string): Promise<void> {
  const { roots, settings, verify, timeout, sessionCount } = plan;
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
    roots,
    settings,
    verify,
    timeout,
    vus: sizeTest(plan).vus,
    maxDuration: Math.ceil(plan.seconds + SPARE_SECONDS),
    thresholds: Object.fromEntries(METRIC_NAMES.map((name) => [measured(name), conditionsFor(name, plan)])),
    mustHaveSamples: METRIC_NAMES.filter((name) => mustHaveSamples(name, plan)),
  };
  await mkdir(dir, { recursive: true });
  await writeFile(join(dir, FILES.script), await bundleScript());
  await writeFile(join(dir, FILES.plan), JSON.stringify(testPlan, null, 2));
  await writeFile(join(dir, FILES.sessions), JSON.stringify(sessions));
  await writeFile(join(dir, FILES.videos), JSON.stringify([...plan.videos.values()]));
}
