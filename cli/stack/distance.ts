/** A share of calls that take longer than the rest. */
export interface Tail {
  readonly share: number;
  readonly seconds: number;
}

/** How long each kind of call takes once the Worker is deployed, in seconds. docs/performance.md has the sources. */
export interface Distance {
  /** For whoever starts the origin: the Worker's `fetch` gains no delay of its own. */
  readonly origin: number;
  /** The Cache API, and a key that KV has in the location. */
  readonly near: number;
  /** A read of R2, a key that KV must fetch, a call to a Durable Object. */
  readonly far: number;
  readonly r2Tail: Tail;
  /** For KV and Durable Objects. */
  readonly otherTail: Tail;
  /** A write to R2 or KV. */
  readonly write: number;
  /** Multiplies the minute that a KV write takes to show, and every `cacheTtl`. Quick tests set it below 1. */
  readonly kvTimeScale: number;
}

const STANDARD_TAIL = { share: 1 / 20, seconds: 0.175 };

export const STANDARD: Distance = {
  origin: 0.15,
  near: 0.007,
  far: 0.105,
  r2Tail: STANDARD_TAIL,
  otherTail: STANDARD_TAIL,
  write: 0.2,
  kvTimeScale: 1,
};

/** The standard model with its far stores at another delay. Their tails and writes keep their proportions. */
export function withStoreDelay(far: number): Distance {
  const scale = far / STANDARD.far;
  const tail = { ...STANDARD_TAIL, seconds: STANDARD_TAIL.seconds * scale };
  return { ...STANDARD, far, r2Tail: tail, otherTail: tail, write: STANDARD.write * scale };
}

/** Viewers on another continent than the origin and the stores. */
export const FAR: Distance = {
  ...withStoreDelay(0.3),
  origin: 0.3,
  r2Tail: { share: 1 / 100, seconds: 1.5 },
  otherTail: { share: 0, seconds: 0.3 },
};
