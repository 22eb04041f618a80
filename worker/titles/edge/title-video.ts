import type { IndexedVideo } from '../../edge/indexed-video.ts';
import type { Visit } from '../../edge/visit.ts';
import { Layout } from '../../layout/layout.ts';
import type { Known } from '../../ledger/ledger.ts';
import type { Manifest } from '../../store/manifest.ts';
import { isManifest, manifestFormat } from '../parse/title.ts';
import type { TitlePlan } from '../parse/title-plan.ts';
import { START_PARAMETER } from './serve-playlist.ts';
import type { FoundTitle } from './title-finder.ts';
import { titlesOf } from './title-state.ts';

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
