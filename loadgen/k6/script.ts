/// <reference types="k6" />
import { SharedArray } from 'k6/data';
import execution from 'k6/execution';
import type { Options } from 'k6/options';
import { rootFor } from '../viewer/host.ts';
import type { Video } from '../viewer/video.ts';
import { watch } from '../viewer/viewer.ts';
import { K6Host } from './k6-host.ts';
import { type SummaryData, summaryText } from './summary.ts';
import { FILES, type PlannedSession, TEST_PLAN_VERSION, type TestPlan } from './test-plan.ts';

const read = (file: string) => JSON.parse(open(`./${file}`));

const plan: TestPlan = read(FILES.plan);
if (plan.version !== TEST_PLAN_VERSION) {
  throw new Error(`${FILES.plan} has version ${plan.version}, and this script reads version ${TEST_PLAN_VERSION}.`);
}
const sessions = new SharedArray<PlannedSession>('sessions', () => read(FILES.sessions));
const videos = new SharedArray<Video>('videos', () => read(FILES.videos));

/**
 * One iteration is one session. A free VU takes the next and waits for its time, so arrivals follow the trace exactly
 * while VUs last, and `generator_lag` shows when they did not. Execution segments share out the iterations.
 */
export const options: Options = {
  scenarios: {
    viewers: {
      executor: 'shared-iterations',
      iterations: sessions.length,
      vus: Math.min(sessions.length, Number(__ENV.SNAPSEEK_VUS) || plan.vus),
      maxDuration: `${plan.maxDuration}s`,
    },
  },
  thresholds: plan.thresholds,
  summaryTrendStats: ['avg', 'min', 'med', 'p(95)', 'p(99)', 'max'],
};

export default async function viewer(): Promise<void> {
  const position = execution.scenario.iterationInTest;
  const session = sessions[position];
  if (!session) throw new Error(`k6 gave iteration ${position}, and the plan has ${sessions.length} sessions.`);
  const video = videos[session.videoAt] as Video;
  const host = new K6Host({ ...plan, root: rootFor(plan.roots ?? [plan.root], position + 1) });
  const early = session.startsAt / plan.settings.speed - host.now();
  if (early > 0) await new Promise<void>((resolve) => host.after(early, resolve));
  await watch(host, plan.settings, session, video, position + 1);
  await host.checked();
}

export function handleSummary(data: SummaryData): Record<string, string> {
  return { stdout: summaryText(data), 'k6-summary.json': JSON.stringify(data, null, 2) };
}
