/// <reference types="k6" />
import { SharedArray } from 'k6/data';
import execution from 'k6/execution';
import { Rate } from 'k6/metrics';
import type { Options } from 'k6/options';
import { rootFor } from '../viewer/host.ts';
import type { Video } from '../viewer/video.ts';
import { watch } from '../viewer/viewer.ts';
import { GUARD_METRICS, guardsOf } from './guards.ts';
import { K6Host } from './k6-host.ts';
import { type SummaryData, summaryText, TREND_STATS } from './summary.ts';
import { FILES, LEAST_K6, type PlannedSession, parseTestPlan } from './test-plan.ts';

const SCENARIO = 'viewers';
/** An index is parsed this long before its viewer arrives: not by every VU at the start, and not in the viewer's time. */
const PARSING_SECONDS = 0.25;
/** A viewer who waits longer than this for a VU makes the load lighter than was planned. */
const TOLERATED_WAIT_SECONDS = 1;

// A script cannot ask for k6's version, but `test.fail` came with 1.0.
if (typeof execution.test.fail !== 'function') throw new Error(`This test needs k6 ${LEAST_K6} or later.`);

const read = (file: string) => open(`./${file}`);
const plan = parseTestPlan(read(FILES.plan));
const sessions = new SharedArray<PlannedSession>('sessions', () => JSON.parse(read(FILES.sessions)));
const videos = new SharedArray<Video>('videos', () => JSON.parse(read(FILES.videos)));
const departures = new Rate(GUARD_METRICS.departures);

/**
 * One iteration is one session. A free VU takes the next and waits for its time, so arrivals follow the trace exactly
 * while VUs last. Execution segments share out the iterations.
 */
export const options: Options = {
  scenarios: {
    [SCENARIO]: {
      executor: 'shared-iterations',
      iterations: sessions.length,
      vus: Math.min(sessions.length, Number(__ENV.SNAPSEEK_VUS) || plan.vus),
      maxDuration: `${plan.maxDuration}s`,
      gracefulStop: '0s',
    },
  },
  thresholds: {
    ...plan.thresholds,
    ...Object.fromEntries(guardsOf(plan).map(({ selector, condition }) => [selector, [condition]])),
  },
  summaryTrendStats: TREND_STATS,
};

async function playNextSession(): Promise<void> {
  const { name, iterationInTest: position } = execution.scenario;
  if (name !== SCENARIO) throw new Error('--vus, --iterations and --duration would replace the planned viewers.');
  const session = sessions[position];
  if (!session) throw new Error(`k6 gave iteration ${position}, and the plan has ${sessions.length} sessions.`);
  const host = new K6Host(plan, rootFor(plan.roots, position + 1));
  const due = session.startsAt / plan.settings.speed;
  if (execution.vu.iterationInScenario > 0 && host.now() > due + TOLERATED_WAIT_SECONDS) {
    host.record({ metric: 'viewers_late', value: 1, measured: true });
  }
  await host.until(due - PARSING_SECONDS);
  const video = videos[session.videoAt] as Video;
  await host.until(due);
  await watch(host, plan.settings, session, video, position + 1);
  await host.checked();
}

export default async function viewer(): Promise<void> {
  departures.add(0);
  try {
    await playNextSession();
    departures.add(1);
  } catch (error) {
    execution.test.abort((error as Error).stack ?? String(error));
  }
}

export function handleSummary(data: SummaryData): Record<string, string> {
  return { stdout: summaryText(data, plan), 'k6-summary.json': JSON.stringify(data, null, 2) };
}
