import type { Session } from '../trace/trace.ts';
import type { ViewerSettings } from '../viewer/host.ts';

export const TEST_PLAN_VERSION = 2;
/** The first release of k6 that promises to keep its API. */
export const LEAST_K6 = '1.0.0';

/** The files that lie beside the script. The two lists are JSON arrays, which k6 shares between its VUs. */
export const FILES = {
  script: 'script.js',
  plan: 'plan.json',
  sessions: 'sessions.json',
  videos: 'videos.json',
} as const;

/** A session, with its video's position in `videos.json`. */
export interface PlannedSession extends Session {
  readonly videoAt: number;
}

/** The contents of `plan.json`. Times are seconds. */
export interface TestPlan {
  readonly version: number;
  /** The scheme, host and port of each location. */
  readonly roots: readonly string[];
  readonly settings: ViewerSettings;
  readonly verify?: string | undefined;
  readonly timeout: number;
  readonly vus: number;
  readonly maxDuration: number;
  /** As k6's `options.thresholds`. */
  readonly thresholds: Record<string, string[]>;
  /** The metrics whose thresholds mean nothing without a sample. */
  readonly mustHaveSamples: readonly string[];
}

/** Version 1 had one `root`, and no hints or `mustHaveSamples`. */
export function parseTestPlan(text: string): TestPlan {
  const plan = JSON.parse(text);
  if (plan.version === TEST_PLAN_VERSION) return plan;
  if (plan.version === 1) {
    return { ...plan, roots: [plan.root], settings: { ...plan.settings, hints: 'none' }, mustHaveSamples: [] };
  }
  const known = `this script reads versions 1 to ${TEST_PLAN_VERSION}`;
  throw new Error(`${FILES.plan} has version ${plan.version}, and ${known}.`);
}

/** Samples carry the tag `phase`, so that thresholds can leave the warm-up out. */
export const MEASURED = 'measured';
export const WARM_UP = 'warmup';

/** k6's name for a metric's samples after the warm-up. */
export const measured = (metric: string) => `${metric}{phase:${MEASURED}}`;
