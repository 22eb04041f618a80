import type { Session } from '../trace/trace.ts';
import type { ViewerSettings } from '../viewer/host.ts';

export const TEST_PLAN_VERSION = 1;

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
  readonly root: string;
  /** Every location, if there are several. */
  readonly roots?: readonly string[] | undefined;
  readonly settings: ViewerSettings;
  readonly verify?: string | undefined;
  readonly timeout: number;
  readonly vus: number;
  readonly maxDuration: number;
  /** As k6's `options.thresholds`. */
  readonly thresholds: Record<string, string[]>;
}

/** Samples carry the tag `phase`, so that thresholds can leave the warm-up out. */
export const MEASURED = 'measured';
export const WARM_UP = 'warmup';
