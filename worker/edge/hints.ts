import { resolveRange } from '../common/byte-range.ts';
import { type Extent, totalBytes } from '../common/extent.ts';
import { tokenOf, withToken } from '../common/token.ts';
import { MiB } from '../common/units.ts';
import type { HintReply } from '../layout/hints.ts';
import { OriginError } from '../origin/origin.ts';
import { probe, release } from '../origin/probe.ts';
import type { Manifest } from '../store/manifest.ts';
import { Capture } from './capture.ts';
import { lookUp } from './lookup.ts';
import { PlanReader } from './plan-reader.ts';
import type { IndexedVideo, Seams } from './seams.ts';
import { type ServedFile, type Step, uncachedFile } from './served-file.ts';
import { originTask, type Visit } from './visit.ts';

/** A hint serves targets up to this long after its own, and a second of play beyond them. */
const REACH_SECONDS = 1;
/** For each file of a hint. A seek that needs more is left to wait. */
const MAX_HINT_BYTES = 8 * MiB;

/** Reads an extent as a reply would, keeping what was far, and sends it nowhere. */
async function pull(visit: Visit, video: Manifest, file: ServedFile, extent: Extent, first?: Step): Promise<boolean> {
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
    // The seek's own request will meet the fault, and name it.
    if (!(error instanceof OriginError)) throw error;
  }
  return (await capture.end()) && reader.position === extent.end;
}

async function pullSegment(visit: Visit & Seams, title: Manifest, range: Extent | undefined): Promise<boolean> {
  const wanted = range ? { first: range.start, last: range.end - 1 } : { first: 0 };
  const { manifest } = await lookUp(visit, false);
  const isSmall = (extent?: Extent): extent is Extent => !!extent && extent.end - extent.start <= MAX_HINT_BYTES;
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

/** Brings near the bytes that an exact seek to `time` will wait for. It counts as no demand, and fills nothing in R2. */
export async function followHint(visit: Visit & Seams, video: IndexedVideo, time: number): Promise<HintReply> {
  const { manifest, layout } = video;
  const answer = async (pulls: Promise<boolean>[], from: number, until: number): Promise<HintReply> =>
    (await Promise.all(pulls)).every(Boolean) ? { near: true, from, until } : { near: false };

  if (manifest.title) {
    const stretch = await visit.titles.resourcesAt(visit, video, time);
    if (!stretch) return { near: false };
    const token = manifest.title.guardsSegments ? tokenOf(visit.source, visit.edge.settings.IGNORE_QUERY) : '';
    const pulls = stretch.resources.map(({ url, range }) =>
      pullSegment({ ...visit, key: url, source: withToken(url, token) }, manifest, range),
    );
    return answer(pulls, stretch.from, stretch.until);
  }
  const extents = layout.span(time, 1 + REACH_SECONDS);
  if (totalBytes(extents) > MAX_HINT_BYTES) return { near: false };
  // Rounded up, because a seek just short of a keyframe loads the whole group before it.
  const from = Math.ceil(layout.keyframeTime(layout.keyframeAt(time)) * 1000) / 1000;
  return answer(
    extents.map((extent) => pull(visit, manifest, manifest, extent)),
    Math.min(from, time),
    time + REACH_SECONDS,
  );
}
