import {
  covers,
  type Extent,
  type Extents,
  intersect,
  subtract,
  totalBytes,
  union,
} from '../../worker/common/extent.ts';
import type { Layout } from '../../worker/layout/layout.ts';
import type { Play } from '../../worker/policy/policy.ts';
import type { Ledger } from './ledger.ts';
import type { LocalVideo } from './local-video.ts';
import { Reply } from './reply.ts';
import type { Reporter } from './reporter.ts';
import { BLOCK_BYTES, HINT_REACH, MAP, R2_IS_QUICK } from './worker-constants.ts';
import type { World } from './world.ts';

/** A reply, and where the bytes that the viewer waits for were when it was asked for. */
export interface Opened {
  readonly reply: Reply;
  readonly instant: boolean;
  readonly near: boolean;
}

/** A map as the bytes that its points are found in. */
export interface MapReply {
  readonly quick: Extents;
  readonly refreshAfter: number;
}

export interface Hinted {
  readonly from: number;
  readonly until: number;
  readonly fromOrigin: Extents;
}

/** Cuts extents at the edges of blocks. */
function* inBlocks(extents: Extents): Generator<Extent> {
  for (const { start, end } of extents) {
    for (let at = start; at < end; ) {
      const next = Math.min(end, at - (at % BLOCK_BYTES) + BLOCK_BYTES);
      yield { start: at, end: next };
      at = next;
    }
  }
}

/** The Worker's routes, for one video in one location. */
export class Edge {
  readonly layout: Layout;
  readonly #world: World;
  readonly #ledger: Ledger;
  readonly #local: LocalVideo;
  readonly #nextReporter: () => Reporter;

  constructor(world: World, ledger: Ledger, local: LocalVideo, nextReporter: () => Reporter) {
    this.layout = local.stored.video.layout;
    this.#world = world;
    this.#ledger = ledger;
    this.#local = local;
    this.#nextReporter = nextReporter;
  }

  /** The bytes that are in R2. */
  get kept(): Extents {
    return this.#local.stored.kept;
  }

  /** Answers a range that begins with `needed`. */
  open(needed: Extent): Opened {
    const { originDelay, nearDelay } = this.#world.conditions;
    const passed = this.#local.passedFrom(needed.start);
    const lookup = this.#local.lookUp();
    const held = passed.length > 0 ? union(this.kept, passed) : this.kept;
    const instant = covers(held, [needed]);
    const isNear = instant && covers(this.#local.nearIn(needed), [needed]);
    const delay = lookup + (isNear || !instant ? 0 : this.#world.farCall());
    this.#local.bring(needed.start === 0 ? 'first' : 'all');
    // While a far store is waited for, the origin is asked alongside.
    const reply = new Reply(
      held,
      needed.start,
      nearDelay + Math.min(delay, originDelay),
      this.layout,
      this.#world.conditions,
    );
    return { reply, instant, near: isNear && lookup <= originDelay };
  }

  play(play: Omit<Play, 'now'>): void {
    this.#nextReporter().add(this.#local, { stored: this.#local.stored, ...play });
  }

  /** A player has asked for more of a range that it is playing. */
  readOn(): void {
    this.#local.lookUp();
    this.#local.bring('all');
  }

  /** Counts bytes that a viewer has received. `kept` is what R2 had when they were asked for. */
  deliver(extent: Extent, kept: Extents): void {
    const { tally } = this.#world;
    const { stored } = this.#local;
    const { far, fromOrigin } = this.#read(extent, kept);
    this.#local.pass(extent, far);
    tally.deliveredBytes += extent.end - extent.start;
    tally.cachedBytes += extent.end - extent.start - totalBytes(fromOrigin);

    const offered: Extent[] = [];
    for (const block of this.#ledger.takesPassing ? inBlocks(fromOrigin) : []) {
      if (!this.#ledger.takesPassing) break;
      this.#ledger.offer(stored, block);
      offered.push(block);
    }
    const reporter = this.#nextReporter();
    for (const watched of subtract([extent], offered)) reporter.add(this.#local, { stored, watched });
  }

  /** The bytes of an extent that only the origin has. */
  lacking(extent: Extent): Extents {
    return extent.end > extent.start ? subtract(subtract([extent], this.kept), this.#local.passedIn(extent)) : [];
  }

  /** The bytes that save a viewer here waiting, and so are worth snapping to. */
  quickBytes(): Extents {
    const { storeDelay, originDelay } = this.#world.conditions;
    const isR2Quick = storeDelay <= R2_IS_QUICK.within || storeDelay * R2_IS_QUICK.timesOrigin <= originDelay;
    return isR2Quick ? this.kept : this.#local.nearPacks();
  }

  askForMap(answer: (map: MapReply) => void): void {
    const { agenda, conditions, tally } = this.#world;
    const local = this.#local;
    const { stored } = local;
    tally.mapRequests++;
    this.#nextReporter().add(local);
    const isUnknown = stored.packs.length === 0 && stored.video.state === undefined;
    const asksLedger = isUnknown || stored.isFilling || local.wasOld;
    if (asksLedger) this.#ledger.called();
    const reply = () => {
      const quick = this.quickBytes();
      answer({ quick, refreshAfter: isUnknown ? MAP.indexing : this.#refreshAfter(quick) });
    };
    agenda.after(conditions.edgeDelay + local.lookUp() + (asksLedger ? conditions.storeDelay : 0), () => {
      local.bring('first');
      const isWorthWaiting = local.broughtAt > agenda.now && this.quickBytes().length === 0;
      if (isWorthWaiting) agenda.at(Math.min(local.broughtAt, agenda.now + MAP.patience), reply);
      else reply();
    });
  }

  /** Brings near the bytes for an exact seek to `time`. */
  hint(time: number, answer: (hinted: Hinted) => void): void {
    const { agenda, conditions, tally } = this.#world;
    const extent = this.layout.span(time, 1 + HINT_REACH)[0] as Extent;
    const lookup = this.#local.lookUp();
    const { far, fromOrigin } = this.#read(extent, this.kept);
    const originTime = conditions.originDelay + (totalBytes(fromOrigin) * 8) / conditions.originRate;
    const reading = fromOrigin.length > 0 ? originTime : far.length > 0 ? this.#world.farCall() : 0;
    tally.hintRequests++;
    agenda.after(conditions.edgeDelay + lookup + reading + conditions.nearDelay, () => {
      this.#local.pass(extent, far);
      const from = this.layout.keyframeTime(this.layout.keyframeAt(time));
      answer({ from, until: time + HINT_REACH, fromOrigin });
    });
  }

  /** Counts the reads of R2 and of the origin that an extent takes. */
  #read(extent: Extent, kept: Extents): { far: Extents; fromOrigin: Extents } {
    const { tally } = this.#world;
    const far = subtract([extent], this.#local.nearIn(extent));
    const fromR2 = intersect(kept, far);
    const fromOrigin = subtract(far, fromR2);
    for (const run of fromR2) tally.r2Reads += Math.max(1, this.#local.stored.piecesIn(run).length);
    tally.originReads += fromOrigin.length;
    tally.replyBytes += totalBytes(fromOrigin);
    return { far, fromOrigin };
  }

  #refreshAfter(quick: Extents): number {
    if (this.#local.isBringing) return MAP.bringing;
    const { segmentSeconds, segmentBytes, index } = this.layout;
    const maxDrift = this.#world.conditions.maxDrift ?? segmentSeconds;
    const points = quick.reduce((sum, { start, end }) => sum + Math.ceil((end - start) / segmentBytes), 0);
    const reach = points * 1.5 * Math.min(segmentSeconds, maxDrift);
    if (maxDrift === 0 || reach >= MAP.coveredShare * index.duration) return MAP.settled;
    return this.#local.stored.isFilling ? MAP.filling : MAP.sparse;
  }
}
