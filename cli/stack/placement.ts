import type { Distance } from './distance.ts';

/** What one isolate is told of its place, in the binding `PLACEMENT`. */
export interface Placement {
  readonly distance: Distance;
  /** The Durable Objects are in a location of their own, after the viewers'. */
  readonly location: number;
  readonly seed: number;
  readonly callLimit: number;
  /** The names of the bindings, by kind. */
  readonly bindings: Readonly<Record<'kv' | 'r2' | 'originBuckets' | 'objects' | 'analytics', readonly string[]>>;
}
