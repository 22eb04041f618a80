import { MiB } from '../common/units.ts';
import { Unindexable } from './unindexable.ts';

/** What indexing one file may cost. Each is stated in docs/formats.md. */
const LIMITS = {
  'origin reads': 32,
  'bytes read': 28 * MiB,
  'bytes of moov': 24 * MiB,
  'bytes of seek index': 8 * MiB,
  'boxes in one box': 1024,
  tracks: 64,
  'edits in a track': 256,
  'video frames': 10_000_000,
  'seek index entries': 100_000,
  'seconds of play': 7 * 86_400,
};

export function enforceLimit(name: keyof typeof LIMITS, amount: number): void {
  if (amount > LIMITS[name]) throw new Unindexable(`The file is over the limit of ${LIMITS[name]} ${name}.`);
}

/** More than this are thinned out, not refused. */
export const MAX_KEYFRAMES = 20_000;
