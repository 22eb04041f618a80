import { totalBytes } from '../common/extent.ts';
import { tokenOf, withToken } from '../common/token.ts';
import type { HintReply } from '../layout/hints.ts';
import { MAX_PULLED_BYTES, pull, pullTitleFile } from './pull.ts';
import type { IndexedVideo, Seams } from './seams.ts';
import type { Visit } from './visit.ts';

/** A hint serves targets up to this long after its own, and a second of play beyond them. */
const REACH_SECONDS = 1;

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
      pullTitleFile({ ...visit, key: url, source: withToken(url, token) }, manifest, range),
    );
    return answer(pulls, stretch.from, stretch.until);
  }
  const extents = layout.span(time, 1 + REACH_SECONDS);
  if (totalBytes(extents) > MAX_PULLED_BYTES) return { near: false };
  // Rounded up, because a seek just short of a keyframe loads the whole group before it.
  const from = Math.ceil(layout.keyframeTime(layout.keyframeAt(time)) * 1000) / 1000;
  return answer(
    extents.map((extent) => pull(visit, manifest, manifest, extent)),
    Math.min(from, time),
    time + REACH_SECONDS,
  );
}
