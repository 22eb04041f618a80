import type { FileReader } from './file-reader.ts';
import type { MediaIndex } from './media-index.ts';

/** A container that can be indexed from ranged reads. */
export interface Format {
  /** As people know it, for the reason given when no format fits. */
  readonly name: string;
  /** Decides from the first bytes alone, of which there may be very few. */
  recognises(firstBytes: Uint8Array): boolean;
  /** @throws {Unindexable} when the file is malformed, over a limit or without an index of its own. */
  index(file: FileReader): Promise<MediaIndex>;
}
