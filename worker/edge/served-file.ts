import type { ByteSourceName } from '../common/admin-api.ts';
import type { Chunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import type { Pace } from '../layout/viewers.ts';
import type { Description } from '../origin/description.ts';
import { ASSUMED_PACE, type Manifest } from '../store/manifest.ts';

/** A manifest, or a file that is not cached: no version and no pieces. */
export interface ServedFile
  extends Description,
    Pace,
    Pick<Manifest, 'pieces' | 'packs'>,
    Partial<Pick<Manifest, 'version' | 'partOf' | 'guarded' | 'checkedAt'>> {
  /** The viewer's own headers, where the origin's reply depends on them. */
  readonly viewerHeaders?: Headers | undefined;
}

export function uncachedFile(description: Description, viewerHeaders?: Headers): ServedFile {
  return { ...description, ...ASSUMED_PACE, pieces: [], packs: [], viewerHeaders };
}

/** Bytes on their way from one source, up to `end`. They may stop early; the reader then goes on from another. */
export interface Step {
  readonly source: ByteSourceName;
  readonly chunks: Chunks;
  readonly end: number;
  /** It is the origin, and has done all that can be done: its failure is the reply's. */
  readonly final?: boolean;
}

/** Another place that has some of the bytes. It is tried after what is near, and before R2 and the origin. */
export interface ExtraSource {
  /** In order; they may touch. One that fails is read from elsewhere, and the next is tried afresh. */
  readonly extents: readonly Extent[];
  /** A channel has been booked for this reply, so it is tried even before what is near. */
  readonly isBooked?: boolean;
  /** Yields bytes from the extent's start. It may stop early or throw. */
  read(extent: Extent): AsyncIterable<Uint8Array>;
}
