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

/** A request's target without its query, decoded; undefined if it is badly encoded. */
export function decodePath(url: string): string | undefined {
  try {
    return decodeURIComponent(url.split('?')[0] ?? '');
  } catch {
    return undefined;
  }
}
