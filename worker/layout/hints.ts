import { jump, type Landing, type SeekMap } from './jump.ts';

/** The body of `/_/hint`. When `near`, a seek to any target from `from` to `until` seconds finds its bytes near. */
export type HintReply =
  { readonly near: true; readonly from: number; readonly until: number } | { readonly near: false };

export interface HintedLanding extends Landing {
  /** The seek stays exact because a hint has brought its bytes near. Its `reason` is then `cached`. */
  readonly hinted: boolean;
}

interface Hint {
  readonly asked: number;
  from: number;
  until: number;
  confirmed: boolean;
  /** The seconds of video that count against the allowance: none once a seek has used the hint. */
  cost: number;
}

/** Skip keys and buttons move by 5 to 30 s. A move of less than a second is a frame step. */
const SHORTEST_SKIP = 1;
const LONGEST_SKIP = 31;
/** Skips are one run while less than this is watched between them. */
const RUN_SECONDS = 8;
/** The next skip's target moves on with playback, so its hint is asked for this much early. */
const LEAD_SECONDS = 1;

const UNUSED_SHARE = 0.1;
/** A viewer counts as having watched this much from the start, or the first seeks could have no hints. */
const PRESUMED_WATCHED_SECONDS = 200;
/** What a hint is taken to bring until the edge has said. */
const PRESUMED_COST_SECONDS = 4;
/** Older hints are forgotten, as the location may have dropped their bytes. */
const REMEMBERED = 32;

/**
 * One viewer's hints and skips in one video. It decides which hints are sent and where each seek lands; the caller
 * does the asking. All times are seconds of the video, which also stand for its bytes in the allowance.
 *
 * @example
 * const { time } = hints.land(map, target, from); // at every seek
 * const next = hints.nextSkip(map, position); // after it, and about once a second while playing
 * if (next !== undefined && !isBuffered(next) && hints.ask(map, next)) hints.answer(next, await fetchHint(next));
 */
export class Hints {
  private hints: Hint[] = [];
  private watched = 0;
  private unused = 0;
  /** The latest skip, and the sum of the drifts of its run. */
  private run: { step: number; landed: number; drift: number } | undefined;

  /** Playback has gone on by this much, which earns allowance. */
  watch(seconds: number): void {
    this.watched += seconds;
  }

  /** Whether the edge has confirmed that an exact seek to `target` is near. */
  covers(target: number): boolean {
    return !!this.hintAt(target)?.confirmed;
  }

  /** Whether to send a hint for `time`: it is needed, and the allowance has room. If so, {@link answer} must follow. */
  ask(map: SeekMap | undefined, time: number): boolean {
    const allowance = UNUSED_SHARE * Math.max(this.watched, PRESUMED_WATCHED_SECONDS);
    if (!this.needs(map, time) || this.unused + PRESUMED_COST_SECONDS > allowance) return false;
    const hint = { asked: time, from: time, until: time + LEAD_SECONDS, confirmed: false, cost: 0 };
    this.hints = [hint, ...this.hints.slice(0, REMEMBERED - 1)];
    this.charge(hint, PRESUMED_COST_SECONDS);
    return true;
  }

  /** Takes the edge's reply to the hint for `time`, or none if it failed. A hint that brought nothing costs nothing. */
  answer(time: number, reply: HintReply | undefined): void {
    const hint = this.hints.find(({ asked, confirmed }) => asked === time && !confirmed);
    if (!hint) return;
    if (!reply?.near) {
      this.charge(hint, 0);
      return;
    }
    Object.assign(hint, { from: reply.from, until: reply.until, confirmed: true });
    // The bytes reach a second past the last target.
    if (hint.cost > 0) this.charge(hint, reply.until - reply.from + 1);
  }

  /**
   * Where a seek lands: where asked if a hint covers it, and otherwise by the jump rule, with the drift of a run of
   * skips carried along. Give no map for a seek that must stay exact, such as one to a buffered target. A
   * landing that `accepts` refuses is exact too.
   */
  land(
    map: SeekMap | undefined,
    target: number,
    from?: number,
    accepts?: (landing: Landing) => boolean,
  ): HintedLanding {
    const carried = from === undefined ? 0 : (this.runAt(from)?.drift ?? 0);
    const step = target - (from ?? target);
    const isSkip = Math.abs(step) >= SHORTEST_SKIP && Math.abs(step) <= LONGEST_SKIP;
    const hinted = this.covers(target);
    let landing: Landing = { time: target, reason: hinted ? 'cached' : 'miss' };
    const jumped = map && !hinted && jump(map, target, from, isSkip ? carried : 0);
    if (jumped && (accepts?.(jumped) ?? true)) landing = jumped;

    const used = this.hintAt(landing.time);
    if (used) this.charge(used, 0);
    this.run = isSkip ? { step, landed: landing.time, drift: carried + landing.time - target } : undefined;
    return { ...landing, hinted };
  }

  /** The hint that a viewer now at `position` needs for another skip like the last, while their run of skips lasts. */
  nextSkip(map: SeekMap | undefined, position: number): number | undefined {
    const run = this.runAt(position);
    if (!run) return undefined;
    return [position + run.step, position + run.step + LEAD_SECONDS].find((time) => this.needs(map, time));
  }

  private runAt(position: number) {
    return this.run && Math.abs(position - this.run.landed) < RUN_SECONDS ? this.run : undefined;
  }

  private hintAt(time: number): Hint | undefined {
    const around = this.hints.filter(({ from, until }) => from <= time && time <= until);
    return around.find(({ confirmed }) => confirmed) ?? around[0];
  }

  private needs(map: SeekMap | undefined, time: number): boolean {
    if (!(time > 0) || this.hintAt(time)) return false;
    return !map || (time < (map.duration || Number.POSITIVE_INFINITY) && jump(map, time).reason !== 'cached');
  }

  private charge(hint: Hint, cost: number): void {
    this.unused += cost - hint.cost;
    hint.cost = cost;
  }
}
