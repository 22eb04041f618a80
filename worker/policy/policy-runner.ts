import { adaptive } from './adaptive/adaptive.ts';
import { demandLists } from './demand-lists.ts';
import { expseg, expsegFsjs, expsegFsjsD } from './expseg.ts';
import { opca } from './opca.ts';
import type { Policy, PolicyRunner, PolicyStore, Video } from './policy.ts';
import { prefix } from './prefix.ts';
import type { PolicyName, PolicySettings } from './settings.ts';
import { sliceLru } from './slice-lru.ts';
import { uniseg, unisegFsjs, unisegFsjsD } from './uniseg.ts';
import { wholeLru } from './whole-lru.ts';

const POLICIES: Record<PolicyName, (store: PolicyStore<never, never>, settings: PolicySettings) => Policy> = {
  adaptive,
  'uniseg-fsjs': unisegFsjs,
  'uniseg-fsjs-d': unisegFsjsD,
  'expseg-fsjs': expsegFsjs,
  'expseg-fsjs-d': expsegFsjsD,
  'demand-lists': demandLists,
  uniseg,
  expseg,
  opca,
  prefix,
  'slice-lru': sliceLru,
  'whole-lru': wholeLru,
};

/** Runs the policy that the settings name, and holds it to the budget. Remembers nothing outside the store. */
export function createPolicyRunner(store: PolicyStore, settings: PolicySettings): PolicyRunner {
  // The host clears every state when the policy changes, so a policy only reads what it saved itself.
  const policy = POLICIES[settings.POLICY](store as PolicyStore<never, never>, settings);

  function holdBudget(now: number): void {
    while (store.used > store.budget && policy.evict(store.used - store.budget, now));
  }

  function act(video: Video, now: number, action?: () => void): void {
    if (video.state === undefined && video.keptBytes > 0) policy.adopt(video, now);
    if (action && video.layout.index.size > 0) action();
    holdBudget(now);
  }

  return {
    play: (video, play) => act(video, play.now, () => policy.play(video, play)),
    watched(video, extent, now, atHand = false) {
      if (!policy.watched || extent.end <= extent.start) return;
      act(video, now, () => policy.watched?.(video, extent, now, atHand));
    },
    takesPassing: () => store.budget > 0 && (policy.takesPassing?.() ?? false),
    warm: (video, now, strength) => act(video, now, () => policy.warm(video, now, strength)),
    adopt: (video, now) => act(video, now),
    resized(video, now) {
      if (!policy.resized || video.state === undefined) return false;
      act(video, now, () => policy.resized?.(video));
      return true;
    },
    forget: (video) => policy.forget?.(video),
    tick(now) {
      const next = policy.tick?.(now);
      holdBudget(now);
      return next;
    },
  };
}
