import { resolveRange } from '../common/byte-range.ts';
import type { Extent } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { OriginError } from '../origin/origin.ts';
import { probe, release } from '../origin/probe.ts';
import type { Manifest } from '../store/manifest.ts';
import { Capture } from './capture.ts';
import { type LookupVisit, lookUp } from './lookup.ts';
import { PlanReader } from './plan-reader.ts';
import { type ServedFile, type Step, uncachedFile } from './served-file.ts';
import { originTask, type Visit } from './visit.ts';

/** Of one file. A viewer who needs more is left to wait. */
export const MAX_PULLED_BYTES = 8 * MiB;

/** Reads an extent as a reply would, keeping what was far, and sends it nowhere. */
export async function pull(
  visit: Visit,
  video: Manifest,
  file: ServedFile,
  extent: Extent,
  first?: Step,
): Promise<boolean> {
  const reader = new PlanReader(visit, file, extent, { first });
  const capture = new Capture(visit, {
    end: extent.end,
    offers: false,
    video: async () => video,
    isGuarded: () => video.title?.guardsSegments === true,
  });
  try {
    for (let chunk = await reader.read(); chunk; chunk = await reader.read()) {
      capture.add(reader, chunk);
    }
  } catch (error) {
    // The viewer's own request will meet the fault, and name it.
    if (!(error instanceof OriginError)) throw error;
  }
  return (await capture.end()) && reader.position === extent.end;
}

/** The same for one of a title's files, which no manifest may describe yet. */
export async function pullTitleFile(visit: LookupVisit, title: Manifest, range?: Extent): Promise<boolean> {
  const wanted = range ? { first: range.start, last: range.end - 1 } : { first: 0 };
  const { manifest } = await lookUp(visit, false);
  const isSmall = (extent?: Extent): extent is Extent => !!extent && extent.end - extent.start <= MAX_PULLED_BYTES;
  if (manifest) {
    const extent = resolveRange(wanted, manifest.size);
    return isSmall(extent) && pull(visit, title, manifest, extent);
  }
  const answer = await probe(originTask(visit), wanted).catch((error) => {
    if (!(error instanceof OriginError)) throw error;
  });
  if (!answer) return false;
  if ('response' in answer || answer.unshareable || !answer.body || !isSmall(answer.body.extent)) {
    release(answer);
    return false;
  }
  const { extent, chunks } = answer.body;
  const first = { source: 'origin', chunks, end: extent.end, final: true } as const;
  const isNear = await pull(visit, title, uncachedFile(answer.description), extent, first);
  // The seek should not have to wait for the origin to vouch for it.
  if (isNear && visit.source !== visit.key) await lookUp(visit, false);
  return isNear;
}
