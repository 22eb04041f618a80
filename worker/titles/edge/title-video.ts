import { viewerOf } from '../../edge/demand.ts';
import type { IndexedVideo, TitleStretch } from '../../edge/seams.ts';
import { Layout } from '../../layout/layout.ts';
import type { Known } from '../../ledger/ledger.ts';
import { isPlaylist } from '../../media/playlist-names.ts';
import type { Resource, Segment } from '../../media/title-index.ts';
import type { Manifest, Pack } from '../../store/manifest.ts';
import { endOf, segmentsDuring } from '../parse/title.ts';
import type { TitlePlan } from '../parse/title-plan.ts';
import type { TitleVisit } from './isolate-titles.ts';
import type { FoundTitle } from './title-finder.ts';

const layouts = new WeakMap<TitlePlan, Layout>();

function asVideo(visit: TitleVisit, { manifest, state, open }: FoundTitle): IndexedVideo {
  const { edge } = visit;
  const plan = open.plan(state.choice);
  const layout = layouts.get(plan) ?? new Layout(plan.index, edge.settings.SEGMENT_SIZE);
  layouts.set(plan, layout);
  const keptIn = (isChosen: (pack: Pack) => boolean) => {
    const isWithin = ({ url, range }: Resource) => {
      const pieces = manifest.contents?.files[url]?.pieces ?? [];
      const touched = pieces.filter(({ start, end }) => !range || (start < range.end && end > range.start));
      return touched.length > 0 && touched.every(({ pack }) => isChosen(manifest.packs[pack] as Pack));
    };
    // Format 1 does not say where a title's files lie.
    if (!manifest.contents) return state.stored;
    return plan.extentsOf(plan.slotsIn(state.stored).filter((slot) => plan.resources(slot).every(isWithin)));
  };
  return { layout, unindexed: undefined, manifest, keptIn };
}

export async function findTitle(
  visit: TitleVisit,
  { key, partOf = key, headers }: Manifest,
): Promise<IndexedVideo | undefined> {
  const found = isPlaylist(key, headers['content-type']) && (await visit.memory.finder.byKey(visit, partOf));
  return found ? asVideo(visit, found) : undefined;
}

export function learnTitle(visit: TitleVisit, known: Known): IndexedVideo | undefined {
  const found = visit.memory.finder.remember(visit, known);
  return found && asVideo(visit, found);
}

/** Players begin a seek a little before its target, and each track's segments are cut at slightly other times. */
const SLACK_SECONDS = 0.15;

/** The segments for a seek, in the renditions that the viewer fetched last, or else in the first that are kept. */
export async function stretchAt(visit: TitleVisit, { manifest }: IndexedVideo, time: number) {
  const { finder, watching } = visit.memory;
  const found = await finder.byKey(visit, manifest.key);
  if (!found) return undefined;
  const { renditions } = found.open.title;
  const last = watching.get(viewerOf(visit));
  const playing = (['video', 'audio'] as const).flatMap((kind) => {
    const fetched = last?.title === manifest.key ? renditions[last[kind] ?? -1] : undefined;
    return fetched ?? renditions.find((one) => one.kind === kind && found.state.choice.kept.includes(one.id)) ?? [];
  });
  const needed = playing.map(({ segments }) => segmentsDuring(segments, time - SLACK_SECONDS, time + 1));
  if (needed.length === 0 || needed.some(({ length }) => length === 0)) return undefined;
  const from = Math.max(...needed.map((segments) => (segments[0] as Segment).time)) + SLACK_SECONDS;
  const until = Math.min(...needed.map((segments) => endOf(segments.at(-1) as Segment))) - 1;
  return { resources: needed.flat(), from: Math.min(from, time), until: Math.max(until, time) } satisfies TitleStretch;
}
