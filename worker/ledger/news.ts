import type { Manifest } from '../store/manifest.ts';
import type { HeldManifest, News } from './events.ts';
import { toJoin } from './pack-plan.ts';
import type { Services } from './services.ts';

/** A title's manifest may be a megabyte, and a call's answer 32 MiB at most. The rest come with a later report. */
const MOST_MANIFESTS = 8;

/** What has become of the manifests that a Worker holds. */
export function newsOf(
  { files, packs, publisher, videos }: Services,
  held: readonly HeldManifest[],
): Omit<News, 'takesPassing'> {
  const news = { manifests: [] as Manifest[], current: [] as string[], gone: [] as string[] };
  for (const { key, version, revision } of held) {
    const file = files.get(key);
    if (version !== undefined && file?.record.version !== version) news.gone.push(version);
    if (file?.video !== key) continue;
    if (file.record.version === version && publisher.revisionOf(key) === revision) news.current.push(key);
    else if (news.manifests.length < MOST_MANIFESTS) {
      news.manifests.push(publisher.manifestOf(key) as Manifest);
      // A video that an earlier release stored is packed anew once viewers ask for it.
      if (file.due === null && toJoin(packs.of(key).packs).length > 0) files.touch(key);
    }
  }
  return { ...news, droppedAt: videos.droppedAt };
}
