import type { Extents } from '../common/extent.ts';
import { settlesWithin } from '../common/timing.ts';
import type { Pack } from '../store/manifest.ts';
import type { Edge } from './edge.ts';
import type { Portion } from './prefetcher.ts';
import type { IndexedVideo } from './seams.ts';
import type { Visit } from './visit.ts';

/** R2's delay until this isolate has measured it. */
const PRESUMED_R2_MS = 105;
/** A far store is worth a viewer's drift if the origin takes this many times as long. */
const WORTH_DRIFT = 2;

function isR2Quick({ packs, pool, settings }: Edge): boolean {
  const delayMs = packs.r2DelayMs ?? PRESUMED_R2_MS;
  return delayMs <= settings.HEDGE_AFTER * 1000 || delayMs * WORTH_DRIFT <= (pool.delayMs ?? 0);
}

export interface QuickBytes {
  /** Equal for two answers about one manifest only if their extents are. */
  readonly name: string;
  extents(): Extents;
}

/**
 * The bytes of a video that save a viewer in this location waiting, and so are worth snapping to: those that are near,
 * or all that are kept if R2 is much quicker than the origin. It has more brought near, and waits `patienceMs` for them.
 */
export async function quickBytes(
  visit: Visit,
  video: IndexedVideo,
  portion: Portion,
  patienceMs = 0,
): Promise<QuickBytes> {
  const { edge } = visit;
  const { prefetcher, records } = edge;
  const { manifest } = video;
  const hadAny = manifest.packs.some((pack) => prefetcher.isNear(pack));
  const run = prefetcher.bring(visit, manifest, portion);
  if (run && !isR2Quick(edge)) {
    await settlesWithin(records.near.timeoutMs, run.looked);
    if (!hadAny && patienceMs > 0) await settlesWithin(patienceMs, run.done);
  }
  const everything = isR2Quick(edge);
  const quick = new Set(manifest.packs.filter((pack) => everything || prefetcher.isNear(pack)));
  return {
    name: manifest.packs.map((pack) => Number(quick.has(pack))).join(''),
    extents: () => video.keptIn((pack: Pack) => quick.has(pack)),
  };
}
