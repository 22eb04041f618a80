import { Study } from '../../loadgen/simulator/study.ts';
import { SECOND } from './policy-rig.ts';

/** The origin sends a second of video in 0.1 s, after 0.2 s. The edge and the viewer's line take no time. */
const BY_HAND = {
  openingRate: 0,
  keyframeBulk: 0,
  originDelay: 0.2,
  originRate: 80 * SECOND,
  edgeDelay: 0,
  viewerRate: 1e18,
  warmup: 0,
};

/** A visit from the beginning, with seeks as [at, from, to]. */
export function visit(startsAt, stay, ...seeks) {
  const moves = seeks.map(([at, from, to]) => ({ at, event: 'seek', from, to }));
  const actions = [{ at: 0, event: 'start', to: 0 }, ...moves, { at: stay, event: 'stop' }];
  return { id: String(startsAt), video: 'a', startsAt, actions };
}

/** One policy on one video of 1,000 s, with a budget of all of it unless `options.percent` says otherwise. */
export function runByHand(policy, sessions, conditions = {}, options = {}) {
  const catalogue = [{ video: 'a', duration: 1000, bitrate: 8 * SECOND }];
  const workload = { label: 'by hand', catalogue, sessionCount: sessions.length, sessions };
  const study = new Study(workload, { conditions: { ...BY_HAND, ...conditions }, ...options });
  return study.run({ policies: [policy], budgets: [{ percent: options.percent ?? 100 }] })[0];
}
