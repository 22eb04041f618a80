import type { IndexedVideo } from '../../edge/seams.ts';
import { Layout } from '../../layout/layout.ts';
import type { Known } from '../../ledger/ledger.ts';
import { isPlaylist } from '../../media/playlist-names.ts';
import type { Manifest } from '../../store/manifest.ts';
import type { TitlePlan } from '../parse/title-plan.ts';
import type { TitleVisit } from './isolate-titles.ts';
import type { FoundTitle } from './title-finder.ts';

const layouts = new WeakMap<TitlePlan, Layout>();

function asVideo({ edge }: TitleVisit, { manifest, state, open }: FoundTitle): IndexedVideo {
  const plan = open.plan(state.choice);
  const layout = layouts.get(plan) ?? new Layout(plan.index, edge.settings.SEGMENT_SIZE);
  layouts.set(plan, layout);
  return { layout, unindexed: undefined, manifest, kept: state.stored };
}

export async function findTitle(
  visit: TitleVisit,
  { key, partOf = key, headers }: Manifest,
): Promise<IndexedVideo | undefined> {
  const found = isPlaylist(key, headers['content-type']) && (await visit.memory.finder.byKey(visit, partOf));
  return found ? asVideo(visit, found) : undefined;
}

export function learnTitle(visit: TitleVisit, known: Known): IndexedVideo | undefined {
  const found = visit.memory.finder.remember(known);
  return found && asVideo(visit, found);
}
