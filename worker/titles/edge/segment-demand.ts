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
  const { reporter, viewers, prefetcher } = visit.edge;
  const { watching } = visit.memory;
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
  if (!leads) return;

  const id = `${viewer} ${key}`;
  const wasAnnounced = viewers.isAnnounced(id, visit.begunAt);
  const read = { rendition: place.rendition, time: segment.time, duration: segment.duration };
  const sample = visit.edge.sampler.sample(visit, id, key, 'seconds');
  sample?.sent(segment.time, segment.time + segment.duration);
  if (viewers.readSegment(id, read, visit.begunAt, cmcd.pace)) {
    sample?.played(segment.time);
    const plan = found.open.plan(found.state.choice);
    const time = plan.index.times[plan.slotOf(segment)] ?? segment.time;
    const instant = keptUntil >= Math.min(extent.end, segment.range?.end ?? extent.end);
    reporter.add(visit, { type: 'seek', key, version, time, instant, opened });
  } else if (wasAnnounced && !viewers.isAnnounced(id, visit.begunAt)) {
    reporter.add(visit, { type: 'announced', key, version, isStart: place.segment === 0, opened });
  }
}

/** Follows a reply from a file that is, or may be, one of a title's. */
export function observeSegment(visit: TitleVisit, file: ServedFile, extent: Extent): Viewing {
  const title = titleOf(visit, file);
  let began: Omit<Beginning, 'offered'> | undefined;
  return {
    isPlay: false,
    video: async () => (await title)?.manifest,
    began(opened, keptUntil) {
      began = { opened, keptUntil };
    },
    reached(_, offered) {
      const beginning = began && { ...began, offered };
      began = undefined;
      if (beginning) visit.background(title.then((found) => found && noteSegment(visit, found, extent, beginning)));
    },
    ended() {},
  };
}
