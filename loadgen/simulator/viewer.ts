import { covers, type Extent, type Extents, intersect, totalBytes } from '../../worker/common/extent.ts';
import { MiB } from '../../worker/common/units.ts';
import { jump } from '../../worker/layout/jump.ts';
import { seekMap } from '../../worker/layout/seek-map.ts';
import type { Video } from '../../worker/policy/policy.ts';
import type { Action, Session } from '../trace/trace.ts';
import type { Conditions } from './conditions.ts';
import type { Edge } from './edge.ts';
import { piecesIn } from './file.ts';
import { Reply, uncached } from './reply.ts';
import { aim } from './seek-rules.ts';

export const NEVER = Number.POSITIVE_INFINITY;

// As in a live reply.
const REPORT_BYTES = 4 * MiB;
const LOOK_AHEAD_SEGMENTS = 2;

/** One request, from a landing until the viewer leaves it. */
interface Run {
  readonly reply: Reply;
  readonly openedAt: number;
  readonly landing: number;
  readonly wait: number;
  /** The furthest that the playhead has been, in seconds. */
  furthest: number;
  /** The offset up to which bytes have been received and counted. */
  received: number;
  /** What was stored when the bytes from there on were asked for. */
  stored: Extents;
}

/** One session, played against the edge. Actions keep the trace's times, whatever the waits. */
export class Viewer {
  /** When {@link step} is next due; never, once the viewer has left. */
  dueAt: number;
  readonly #session: Session;
  readonly #video: Video;
  readonly #edge: Edge;
  readonly #conditions: Conditions;
  #next = 0;
  #now: number;
  #playhead = 0;
  #playing = true;
  #shift = 0;
  #run: Run | undefined;

  constructor(session: Session, edge: Edge, conditions: Conditions) {
    this.#session = session;
    this.#video = edge.open(session.video);
    this.#edge = edge;
    this.#conditions = conditions;
    this.#now = session.startsAt;
    this.dueAt = session.startsAt;
  }

  step(now: number): void {
    const { startsAt, actions } = this.#session;
    this.#playUntil(now);
    const action = actions[this.#next];
    if (action && startsAt + action.at <= now) {
      this.#next++;
      this.#act(action);
    }
    const next = actions[this.#next];
    const { index, byteRate } = this.#video.layout;
    const moving = this.#playing && this.#playhead < index.duration;
    this.dueAt = next ? Math.min(startsAt + next.at, moving ? now + REPORT_BYTES / byteRate : NEVER) : NEVER;
  }

  #act(action: Action): void {
    if (action.event === 'start') this.#start(action.to ?? 0);
    else if (action.event === 'seek') this.#seek(action);
    else if (action.event === 'stop') this.#leaveRun();
    else this.#playing = action.event === 'play';
  }

  #start(time: number): void {
    const { layout } = this.#video;
    const stored = this.#edge.stored(this.#video, this.#now);
    const opening = totalBytes(layout.index.opening);
    const needed = layout.needed(time);
    const { start, end } = needed[0] as Extent;
    let wait = 0;
    if (start > opening && opening > 0) {
      const reply = this.#request(0);
      wait = reply.arrival(opening);
      this.#deliver(stored, { start: 0, end: opening });
    }
    wait += this.#open(time, { start: start > opening ? start : 0, end });
    this.#edge.tally.starts.record(wait, covers(stored, layout.index.opening) && covers(stored, needed));
    this.#edge.play(this.#video, { kind: 'start', time, now: this.#now });
  }

  #seek(action: Action): void {
    const { layout } = this.#video;
    const { snap, maxDrift, everySeek } = this.#conditions;
    const { from, target } = aim(action, this.#playhead, this.#shift, layout.index.duration);
    if (!everySeek && this.#hasBuffered(target)) {
      this.#edge.tally.bufferedSeeks++;
      this.#playhead = target;
      this.#shift = target - (action.to ?? 0);
      return;
    }
    this.#leaveRun();
    const stored = this.#edge.stored(this.#video, this.#now);
    const time = snap ? jump(seekMap(layout, stored, { maxDrift, around: target }), target, from).time : target;
    const needed = layout.needed(time);
    const { tally } = this.#edge;
    tally.seeks.record(this.#open(time, needed[0] as Extent), covers(stored, needed));
    tally.drift += Math.abs(time - target);
    tally.maxDrift = Math.max(tally.maxDrift, Math.abs(time - target));
    if (time < target) tally.extraBytes += uncached(stored, this.#offsetAt(time), this.#offsetAt(target));
    this.#shift = time - (action.to ?? 0);
    this.#edge.play(this.#video, { kind: 'seek', time, now: this.#now });
  }

  #hasBuffered(target: number): boolean {
    const { start, end } = this.#video.layout.needed(target)[0] as Extent;
    return this.#run !== undefined && start >= this.#run.reply.start && end <= this.#run.received;
  }

  #request(start: number): Reply {
    return new Reply(this.#edge.stored(this.#video, this.#now), start, this.#lookAhead, this.#conditions);
  }

  /** Returns the wait for `needed`. */
  #open(landing: number, needed: Extent): number {
    const reply = this.#request(needed.start);
    const wait = reply.arrival(needed.end);
    this.#run = {
      reply,
      openedAt: this.#now,
      landing,
      wait,
      furthest: landing,
      received: needed.start,
      stored: reply.plan,
    };
    this.#playhead = landing;
    return wait;
  }

  #playUntil(now: number): void {
    const { index, byteRate } = this.#video.layout;
    const played = this.#playing ? Math.min(now - this.#now, index.duration - this.#playhead) : 0;
    this.#now = now;
    const run = this.#run;
    if (!run) return;
    this.#playhead += played;
    this.#edge.tally.watchedSeconds += played;
    this.#edge.tally.watchedBytes += played * byteRate;
    run.furthest = Math.max(run.furthest, this.#playhead);
    const wanted = this.#offsetAt(this.#playhead + Math.max(1, this.#conditions.buffer));
    const end = run.reply.receivedBy(now - run.openedAt, wanted);
    if (end <= run.received) return;
    this.#deliver(run.stored, { start: run.received, end });
    run.received = end;
    run.stored = this.#edge.stored(this.#video, now);
  }

  #deliver(stored: Extents, extent: Extent): void {
    const { tally } = this.#edge;
    const hits = intersect(stored, [extent]);
    const cached = totalBytes(hits);
    tally.deliveredBytes += extent.end - extent.start;
    tally.cachedBytes += cached;
    tally.replyBytes += extent.end - extent.start - cached;
    tally.deliveries++;
    tally.pieceReads += piecesIn(hits);
    this.#edge.watched(this.#video, extent, this.#now);
  }

  /** Counts what was read ahead in vain, and how far the bytes fell behind the playhead. */
  #leaveRun(): void {
    if (!this.#run) return;
    const { reply, openedAt, landing, wait, furthest, received, stored } = this.#run;
    const { tally } = this.#edge;
    const limit = Math.min(this.#video.layout.index.size, received + this.#lookAhead);
    tally.replyBytes += uncached(stored, received, reply.readBy(this.#now - openedAt, limit));

    const [from, to] = [this.#offsetAt(landing), this.#offsetAt(furthest)];
    const lateness = (offset: number) =>
      offset > from && offset <= to
        ? reply.arrival(offset) - wait - ((offset - from) / (to - from)) * (furthest - landing)
        : 0;
    // The bytes are latest either where the cache runs out or, from an origin slower than the video, at the end.
    tally.stall += Math.max(0, lateness(reply.firstGap + 1), lateness(to));
    this.#run = undefined;
  }

  get #lookAhead(): number {
    const { segmentSeconds, byteRate } = this.#video.layout;
    return Math.round(LOOK_AHEAD_SEGMENTS * segmentSeconds * byteRate);
  }

  #offsetAt(time: number): number {
    const { size, duration, offsets } = this.#video.layout.index;
    const opening = offsets[0] as number;
    return opening + Math.round(Math.min(1, time / duration) * (size - opening));
  }
}
