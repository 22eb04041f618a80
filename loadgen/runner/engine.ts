import type { Recorder } from '../results/recorder.ts';
import type { Plan } from './plan.ts';

export interface Running {
  readonly recorder: Recorder;
  /** Ends the run early. What was measured until then is kept. */
  readonly signal: AbortSignal;
  /** Called once, when the last viewer has left and before any checking of bytes, with the time taken. */
  viewersDone(seconds: number): void;
}

/** Carries out a plan, putting every sample in the recorder. */
export type Engine = (plan: Plan, running: Running) => Promise<void>;
