import type { Extent } from '../../common/extent.ts';
import { weightOf } from '../../common/lru.ts';
import { readCmcd } from '../../edge/cmcd.ts';
import { type Viewing, viewerOf } from '../../edge/demand.ts';
import type { ServedFile } from '../../edge/served-file.ts';
import type { Opened } from '../../ledger/events.ts';
import type { Rendition, Segment } from '../../media/title-index.ts';
import type { TitleVisit } from './isolate-titles.ts';
import { titlesOpening } from './opening.ts';
import type { FoundTitle } from './title-finder.ts';
import { titleWideToken, vouchAhead } from './vouch-ahead.ts';

const SEGMENTS_VOUCHED_AHEAD = 2;

/** How a reply began. */
interface Beginning {
  readonly opened: Opened;
  readonly keptUntil: number;
  readonly offered: boolean;
}

async function titleOf(visit: TitleVisit, file: ServedFile): Promise<FoundTitle | undefined> {
  const { finder, watching } = visit.memory;
  const opening = finder.holders(visit.key).length === 0 && titlesOpening(visit);
  if (opening) await opening;
  return finder.holding(visit, visit.key, [watching.get(viewerOf(visit))?.title, file.partOf]);
}

/** Tells the Ledger what the viewer plays, and has the title's prefixes brought near. */
function noteSegment(visit: TitleVisit, found: FoundTitle, extent: Extent, { opened, keptUntil, offered }: Beginning) {
  const { reporter, viewers, audience, prefetcher } = visit.edge;
  const { watching } = visit.memory;
  const token = titleWideToken(visit, found.manifest.key);
  const place = found.open.files.find(visit.key, extent.start);
  if (!place) return;
  const { renditions } = found.open.title;
  const { kind, segments } = renditions[place.rendition] as Rendition;
  if (kind === 'other') return;

  const segment = segments[place.segment] as Segment;
  const { key, version } = found.manifest;
  const cmcd = readCmcd(visit.request.headers, visit.url);
  const viewer = viewerOf(visit, cmcd);
  const before = watching.get(viewer);
  watching.set(
    viewer,
    { ...(before?.title === key && before), title: key, [kind]: place.rendition },
    weightOf(viewer, key),
  );
  const leads = kind === 'video' || renditions.every((rendition) => rendition.kind !== 'video');
  reporter.add(visit, { type: 'fetched', key, version, ...place, leads, offered });
  prefetcher.bring(visit, found.manifest, place.segment === 0 ? 'first' : 'all');
  if (token) vouchAhead(visit, token, segments.slice(place.segment + 1, place.segment + 1 + SEGMENTS_VOUCHED_AHEAD));
  if (!leads) return;

  const id = `${viewer} ${key}`;
  const wasAnnounced = viewers.isAnnounced(id, visit.begunAt);
  const read = { rendition: place.rendition, time: segment.time, duration: segment.duration };
  const sample = visit.edge.sampler.sample(visit, id, key, 'seconds');
  sample?.sent(segment.time, segment.time + segment.duration);
  const isPlay = viewers.readSegment(id, read, visit.begunAt, cmcd.pace);
  if (!isPlay && (!wasAnnounced || viewers.isAnnounced(id, visit.begunAt))) return;

  if (isPlay) sample?.played(segment.time);
  const plan = found.open.plan(found.state.choice);
  const time = plan.index.times[plan.slotOf(segment)] ?? segment.time;
  const isStart = place.segment === 0;
  const play = { key, version, time, opened, isRepeat: audience.isRepeat(visit.request, key, id, isStart) };
  const instant = keptUntil >= Math.min(extent.end, segment.range?.end ?? extent.end);
  reporter.add(visit, isPlay ? { ...play, type: 'seek', instant } : { ...play, type: 'announced', isStart });
}

/** The origin may write a token into any text, so of a title that has tokens only the media is kept as it passes. */
function mayBeKept({ key, source }: TitleVisit, { open, state }: FoundTitle, offset: number): boolean {
  if (source === key && !state.guardsSegments) return true;
  const isSubtitle = open.title.renditions[open.files.find(key, offset)?.rendition ?? -1]?.kind === 'other';
  return !isSubtitle && !open.isPlaylist(key) && !open.title.keys.includes(key);
}

/** Follows a reply from a file that is, or may be, one of a title's. */
export function observeSegment(visit: TitleVisit, file: ServedFile, extent: Extent): Viewing {
  let known: FoundTitle | undefined;
  const title = titleOf(visit, file).then((found) => {
    known = found;
    return found;
  });
  let began: Omit<Beginning, 'offered'> | undefined;
  let position = extent.start;
  return {
    isPlay: false,
    video: () => title.then((found) => (found && mayBeKept(visit, found, extent.start) ? found.manifest : undefined)),
    isGuarded: () => known?.state.guardsSegments === true,
    began(opened, keptUntil) {
      began = { opened, keptUntil };
    },
    reached(reached, offered) {
      const beginning = began && { ...began, offered };
      began = undefined;
      position = reached;
      if (beginning) visit.background(title.then((found) => found && noteSegment(visit, found, extent, beginning)));
    },
    ended() {
      const bytes = Math.max(0, position - extent.start);
      if (known && bytes > 0) visit.edge.audience.sent(visit.request, known.manifest.key, bytes);
    },
  };
}
