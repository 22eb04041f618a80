import type { Action } from '../trace/trace.ts';

/** How far ahead of the playhead a viewer reads, in the simulator and in a live run alike. */
export const BUFFER_SECONDS = 30;

/** A seek no longer than this is taken for a skip button, which moves from wherever the playhead is. */
const SKIP_SECONDS = 60.5;

export interface Aim {
  readonly from: number;
  readonly target: number;
}

/**
 * Where a trace's seek aims once earlier landings have been moved.
 * @param shift The last landing less the `to` that the trace gave for it.
 */
export function aim({ from, to = 0 }: Action, playhead: number, shift: number, duration: number): Aim {
  const skips = from !== undefined && Math.abs(to - from) <= SKIP_SECONDS;
  return {
    from: from === undefined ? playhead : from + shift,
    target: Math.max(0, Math.min(duration - 1, skips ? to + shift : to)),
  };
}
