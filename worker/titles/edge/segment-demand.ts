import { covers, type Extent } from '../../common/extent.ts';
import { weightOf } from '../../common/lru.ts';
import { readCmcd } from '../../edge/cmcd.ts';
import { viewerOf } from '../../edge/demand.ts';
import type { ServedFile } from '../../edge/plan-reader.ts';
import { keptUntil } from '../../layout/read-plan.ts';
import type { Rendition, Segment } from '../../media/title-index.ts';
import type { Place } from '../parse/title-files.ts';
import type { TitleVisit } from './isolate-titles.ts';
import { titlesOpening } from './opening.ts';
import type { FoundTitle } from './title-finder.ts';

/** Kept segments come at once, so the first uncached one is fetched if it lies within this many. */
const SEGMENTS_AHEAD = 3;

function isStored({ open, state }: FoundTitle, segment: Segment): boolean {
  const plan = open.plan(state.choice);
  const slot = plan.slotOf(segment);
  // An audio segment may reach into the next slot, and be kept for that one's sake.
  return [slot, slot + 1].some(
    (at) =>
      at < plan.index.times.length && covers(state.stored, [plan.extentOf(at)]) && plan.resources(at).includes(segment),
  );
}

/** Whether a request for a segment of the leading kind is a start or a seek, and not a player going on. */
function isPlay(visit: TitleVisit, title: string, { rendition }: Place, { time, duration }: Segment): boolean {
  const cmcd = readCmcd(visit.request.headers, visit.url);
  const viewer = viewerOf(visit, cmcd);
  visit.memory.watching.set(viewer, { title }, weightOf(viewer, title));
  return visit.edge.viewers.readSegment(`${viewer} ${title}`, { rendition, time, duration }, Date.now(), cmcd.pace);
}

/** Behind a reply from one of a title's files: tells the Ledger what the viewer plays, and fetches ahead. */
export async function noteSegment(visit: TitleVisit, file: ServedFile, extent: Extent): Promise<void> {
  const { finder, watching, ahead } = visit.memory;
  const { reporter } = visit.edge;
  const opening = finder.holders(visit.key).length === 0 && titlesOpening(visit);
  if (opening) await opening;
  const found = await finder.holding(visit, visit.key, [watching.get(viewerOf(visit))?.title, file.partOf]);
  const place = found?.open.files.find(visit.key, extent.start);
  if (!found || !place) return;

  const { renditions } = found.open.title;
  const { kind, segments } = renditions[place.rendition] as Rendition;
  if (kind === 'other') return;
  const segment = segments[place.segment] as Segment;
  const { key, version } = found.manifest;
  const leads = kind === 'video' || renditions.every((rendition) => rendition.kind !== 'video');
  const hit = keptUntil(file.pieces, extent.start) >= Math.min(extent.end, segment.range?.end ?? extent.end);
  const play = leads && isPlay(visit, key, place, segment);
  const stored = isStored(found, segment);
  reporter.add(visit, { type: 'fetched', key, version, ...place, leads, lost: stored && file.version === undefined });
  if (play) {
    const plan = found.open.plan(found.state.choice);
    const time = plan.index.times[plan.slotOf(segment)] ?? segment.time;
    reporter.add(visit, { type: 'seek', key, version, time, instant: hit && stored });
  }

  const following =
    hit && visit.source === visit.key ? segments.slice(place.segment + 1, place.segment + 1 + SEGMENTS_AHEAD) : [];
  const next = following.find((candidate) => !isStored(found, candidate));
  // A reply that runs on into the next segment fetches that for itself.
  const included = next?.url === visit.key && (next.range?.start ?? 0) < extent.end;
  if (next && !included) ahead.begin(visit, found.manifest, next, play || !leads);
}
