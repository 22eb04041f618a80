import { covers, union } from '../../common/extent.ts';
import type { Batch } from '../../ledger/batch.ts';
import type { Offer } from '../../ledger/events.ts';
import type { PluginServices } from '../../ledger/services.ts';
import type { StoredVideo } from '../../ledger/sql-policy-store.ts';
import type { Rendition, Resource, Segment } from '../../media/title-index.ts';
import { WHOLE_FILE } from '../parse/title-plan.ts';
import type { HeldTitle } from './held-titles.ts';

type Services = Pick<PluginServices, 'files' | 'packs' | 'passing'>;

const extentOf = ({ range = WHOLE_FILE }: Resource, size: number) => ({ ...range, end: Math.min(range.end, size) });

/** Whether keeping a segment would read nothing from the origin: all of it is stored, or has just been offered. */
function isAtHand({ files, packs, passing }: Services, segment: Resource): boolean {
  const file = files.get(segment.url);
  const identity = file?.record ?? passing.describe(segment.url)?.description;
  if (!identity) return false;
  const stored = file ? packs.of(file.video).stored(file.record.version) : [];
  return covers(union(stored, passing.extents(segment.url, identity)), [extentOf(segment, identity.size)]);
}

/** A large segment comes in several offers. Gives it with the last of them. */
function completedBy({ passing }: Services, { open }: HeldTitle, { key, description, start }: Offer) {
  const place = open.files.find(key, start);
  if (!place) return undefined;
  const { kind, segments } = open.title.renditions[place.rendition] as Rendition;
  const segment = segments[place.segment] as Segment;
  const isComplete = covers(passing.extents(key, description), [extentOf(segment, description.size)]);
  return isComplete ? { segment, kind } : undefined;
}

/** Tells the policy that an offered segment's slot was watched: once for each viewer, and at hand if it can be. */
export function noteOffer(services: Services, { store, runner, now }: Batch, held: HeldTitle, offer: Offer): void {
  const completed = completedBy(services, held, offer);
  if (!completed) return;
  const { segment, kind } = completed;
  const { choice } = held.state;
  const plan = held.open.plan(choice);
  const slot = plan.slotOf(segment);
  const slotSegments = plan.resources(slot).filter((resource) => 'time' in resource);
  const isOfSlot = slotSegments.includes(segment);
  const fillsSlot = isOfSlot && slotSegments.every((other) => isAtHand(services, other));

  // A viewer brings one video rendition and its audio. Where that is all the slot holds, its last segment will tell.
  const keptVideos = held.open.title.renditions.filter(({ id, kind }) => kind === 'video' && choice.kept.includes(id));
  const viewerCanFillSlot = isOfSlot && keptVideos.length === 1;
  if (fillsSlot || (kind === 'video' && !viewerCanFillSlot)) {
    runner.watched(store.get(held.record.key) as StoredVideo, plan.extentOf(slot), now, fillsSlot);
  }
}
