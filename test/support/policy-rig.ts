import * as v from 'valibot';
import { covers, totalBytes } from '../../worker/common/extent.ts';
import { Layout } from '../../worker/layout/layout.ts';
import { seekMap } from '../../worker/layout/seek-map.ts';
import { evenIndex } from '../../worker/media/even-index.ts';
import { MemoryPolicyStore } from '../../worker/policy/memory-policy-store.ts';
import { createPolicyRunner } from '../../worker/policy/policy-runner.ts';
import { policySettings } from '../../worker/policy/settings.ts';

/** A second of video is a whole number of read blocks, so sizes can be worked out by hand. */
export const SECOND = 20 * 32_768;
export const SEGMENT = 10 * SECOND;

export function layoutOf(duration, { byteRate = SECOND, interval = 2, ...rest } = {}) {
  return new Layout(evenIndex({ duration, size: duration * byteRate, interval, ...rest }), { seconds: 10 });
}

export const settingsOf = (vars) => v.parse(v.object(policySettings), vars);

/** Remembers its ranks, so that they can be stored like the Ledger's. */
class StorableShelf extends MemoryPolicyStore {
  ranks = new Map();

  rank(video, queue, priority) {
    super.rank(video, queue, priority);
    if (priority === undefined) this.ranks.delete(`${queue} ${video.id}`);
    else this.ranks.set(`${queue} ${video.id}`, [video.id, queue, priority]);
  }
}

/** A policy with some videos, given by name as layouts or as lengths in seconds. Its clock moves a second a call. */
export class Rig {
  now = 0;

  constructor(vars, budget, videos, origin = { delaySeconds: 0.1, bytesPerSecond: 1e8 }) {
    const layouts = Object.entries(videos).map(([id, given]) => [
      id,
      given instanceof Layout ? given : layoutOf(given),
    ]);
    this.layouts = new Map(layouts);
    this.#open(vars, budget, origin);
  }

  #open(vars, budget, origin) {
    this.vars = vars;
    this.store = new StorableShelf(budget, origin);
    for (const [id, layout] of this.layouts) this.store.add(id, layout);
    this.runner = createPolicyRunner(this.store, { ...settingsOf(vars), MAX_DRIFT: vars.MAX_DRIFT });
  }

  /** All that the Ledger would have in its database. */
  dump() {
    const videos = [...this.layouts.keys()].map((id) => ({ id, kept: this.kept(id), state: this.video(id).state }));
    return JSON.stringify({ videos, shared: this.store.shared, ranks: [...this.store.ranks.values()].sort() });
  }

  /** Starts afresh from the dump. A change of policy clears states and ranks, and leaves adopting to the caller. */
  restart(vars = this.vars, budget = this.store.budget) {
    const { videos, shared, ranks } = JSON.parse(this.dump());
    const samePolicy = vars.POLICY === this.vars.POLICY;
    this.#open(vars, budget, this.store.origin);
    for (const { id, kept } of videos) this.store.keep(this.video(id), kept);
    if (!samePolicy) return;
    for (const { id, state } of videos) this.store.save(this.video(id), state);
    for (const [id, queue, priority] of ranks) this.store.rank(this.video(id), queue, priority);
    this.store.saveShared(shared);
  }

  video = (id) => this.store.get(id);
  kept = (id) => this.video(id).kept;
  bytes = (id) => totalBytes(this.kept(id));
  map = (id) => seekMap(this.layouts.get(id), this.kept(id), { maxDrift: this.vars.MAX_DRIFT });
  points = (id) => this.map(id).points.map(({ time }) => time);
  holds = (id, from, to) => covers(this.kept(id), this.layouts.get(id).needed(from, to - from));

  start(...ids) {
    for (const id of ids) this.runner.play(this.video(id), { kind: 'start', time: 0, now: ++this.now });
  }

  seek(id, time) {
    this.runner.play(this.video(id), { kind: 'seek', time, now: ++this.now });
  }

  watch(id, from, to, atHand = false) {
    this.now++;
    for (const extent of this.layouts.get(id).needed(from, to - from))
      this.runner.watched(this.video(id), extent, this.now, atHand);
  }

  warm(id, strength) {
    this.runner.warm(this.video(id), ++this.now, strength);
  }

  adoptAll() {
    for (const id of this.layouts.keys()) this.runner.adopt(this.video(id), this.now);
  }

  /** Lets time pass and does all the periodic work that is then due. */
  wait(seconds) {
    this.now += seconds;
    while (this.runner.tick(this.now) <= this.now);
  }
}

export function times(count, action) {
  for (let at = 0; at < count; at++) action(at);
}
