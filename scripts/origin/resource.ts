/** One version of one file that the test origin can send. */
export interface Resource {
  readonly size: number;
  readonly type: string;
  /** Differs between paths, and between versions of one path. */
  readonly version: string;
  readonly modified: Date;
  /** Exactly the bytes from `start` up to `end` (exclusive). */
  read(start: number, end: number): Uint8Array | Promise<Uint8Array>;
  close?(): Promise<void>;
}

/** Finds the resource at a decoded path. */
export type Library = (path: string) => Promise<Resource | undefined>;
