import { type Chunks, streamChunks } from '../../common/chunks.ts';
import type { PlacedSegment } from '../../common/cluster-api.ts';
import { firstEndingAfter } from '../../common/extent.ts';
import { TimeoutError } from '../../common/timing.ts';
import type { ExtraSource } from '../../edge/served-file.ts';
import { noteBypass, type Visit } from '../../edge/visit.ts';
import { StoreError, type StoreFault } from '../../store/store-guard.ts';
import type { Bytes } from '../objects/copy-store.ts';
import type { Cluster } from './cluster.ts';

/** Past a few tries at one segment, R2 or the origin is quicker than asking on. */
const REPLICAS_TRIED = 3;

/** A viewer's reservation. */
export interface Seat {
  readonly replica: number;
  readonly ticket: string;
}

export function shuffled<T>(items: readonly T[]): T[] {
  return items
    .map((item) => ({ item, order: Math.random() }))
    .sort((a, b) => a.order - b.order)
    .map(({ item }) => item);
}

function faultOf(error: unknown): StoreFault {
  if (error instanceof StoreError) return error.fault;
  return error instanceof TimeoutError ? 'replica-slow' : 'replica-failed';
}

/** Yields as many of the bytes as the replicas will give, taking up on the next one wherever a stream breaks. */
async function* fromReplicas(visit: Visit, cluster: Cluster, bytes: Bytes, replicas: number[], ticket?: string) {
  const { version, end } = bytes;
  let { start } = bytes;
  let refused = false;
  for (const id of replicas.slice(0, REPLICAS_TRIED)) {
    if (visit.calls.nearLimit) return;
    let chunks: Chunks | undefined;
    try {
      const rest = { version, start, end };
      const stream = await cluster.callReplica(visit, id, async (replica) => replica.read(rest, ticket));
      refused ||= !stream;
      if (!stream) continue;
      chunks = streamChunks(stream, end - start, visit.edge.settings.STORAGE_TIMEOUT * 1000);
      while (start < end) {
        const chunk = await chunks.read();
        if (!chunk) throw new Error(`The stream ended ${end - start} bytes short.`);
        start += chunk.length;
        yield chunk;
      }
      return;
    } catch (error) {
      noteBypass(visit, faultOf(error), error);
      // The viewer has waited once already.
      if (faultOf(error) === 'replica-slow') return;
    } finally {
      chunks?.cancel();
    }
  }
  if (refused) noteBypass(visit, 'replica-full');
}

/** The segments that some replica holds, as a source for one reply. A `seat`'s replica is asked first. */
export function replicaSource(
  visit: Visit,
  cluster: Cluster,
  version: string,
  segments: readonly Pick<PlacedSegment, 'start' | 'end' | 'replicas'>[],
  seat?: Seat,
): ExtraSource {
  const extents = segments.filter(({ replicas }) => replicas.length > 0);
  return {
    extents,
    isBooked: seat !== undefined,
    read(extent) {
      const holders = shuffled(extents[firstEndingAfter(extents, extent.start)]?.replicas ?? []);
      const replicas = seat ? [...new Set([seat.replica, ...holders])] : holders;
      return fromReplicas(visit, cluster, { ...extent, version }, replicas, seat?.ticket);
    },
  };
}
