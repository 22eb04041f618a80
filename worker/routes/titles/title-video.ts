import type { Visit } from '../../delivery/visit.ts';
import { Layout } from '../../layout/layout.ts';
import { isManifest, manifestFormat } from '../../media/titles/title.ts';
import type { TitlePlan } from '../../media/titles/title-plan.ts';
import type { Known } from '../../storage/ledger/ledger.ts';
import type { Manifest } from '../../storage/manifest.ts';
import type { FoundTitle } from '../../storage/titles/title-finder.ts';
import type { IndexedVideo } from '../indexed-video.ts';
import { titlesOf } from './memory.ts';
import { START_PARAMETER } from './serve-manifest.ts';

const layouts = new WeakMap<TitlePlan, Layout>();

function asVideo({ edge }: Visit, { manifest, state, open }: FoundTitle): IndexedVideo {
  const plan = open.plan(state.choice);
  const layout = layouts.get(plan) ?? new Layout(plan.index, edge.settings.SEGMENT_SIZE);
  layouts.set(plan, layout);
  return { layout, unindexed: undefined, manifest, kept: state.stored };
}

/** The title that a manifest opens. A media playlist stands for its master; a segment stands for nothing. */
export async function findTitle(
  visit: Visit,
  { key, partOf = key, headers }: Manifest,
): Promise<IndexedVideo | undefined> {
  const found = isManifest(key, headers['content-type']) && (await titlesOf(visit.edge).finder.byKey(visit, partOf));
  return found ? asVideo(visit, found) : undefined;
}

/** Undefined if what the Ledger gave is not a title. */
export function learnTitle(visit: Visit, known: Known): IndexedVideo | undefined {
  const found = titlesOf(visit.edge).finder.remember(known);
  return found && asVideo(visit, found);
}

/** The path at which a player opens the video at `time`. Native HLS players heed only the playlist, not `#t=`. */
export function pathAt({ signedPrefix, source }: Visit, video: IndexedVideo | undefined, time: number): string {
  const isHls = (video?.layout.index.format ?? manifestFormat(source)) === 'hls';
  const start = isHls ? `${source.includes('?') ? '&' : '?'}${START_PARAMETER}=${time.toFixed(3)}` : '';
  return `${signedPrefix}${source}${start}#t=${time}`;
}
