import * as v from 'valibot';
import { seededRandom, weightedPicker, zipfShares } from '../../../loadgen/random.ts';
import type { Extent } from '../../../worker/common/extent.ts';
import { Layout } from '../../../worker/layout/layout.ts';
import { ASSUMED_BYTE_RATE, evenIndex } from '../../../worker/media/even-index.ts';
import { MemoryPolicyStore } from '../../../worker/policy/memory-policy-store.ts';
import type { Video } from '../../../worker/policy/policy.ts';
import { createPolicyRunner } from '../../../worker/policy/policy-runner.ts';
import { POLICY_NAMES, type PolicyName, policySettings } from '../../../worker/policy/settings.ts';
import { type Benchmark, median, type Row } from '../benchmark.ts';

const [SMALL, LARGE] = [10_000, 100_000];
const DURATION = 120;
const PLAYS_A_VIDEO = 3;
const ROUNDS = 5;
const LEAST_PLAYS = 60_000;
/** log(100,000) / log(10,000) is 1.25. A large catalogue also outgrows the processor's caches, so time gets twice that. */
const LIMITS = { writes: 1.25, time: 2.5 };

const layout = new Layout(evenIndex({ duration: DURATION, size: DURATION * ASSUMED_BYTE_RATE, interval: 2 }), {
  seconds: 10,
});

/** Microseconds and writes for one play, at the same number of plays for each video whatever the catalogue. */
function work(POLICY: PolicyName, count: number) {
  const pick = weightedPicker(zipfShares(count, 0.733));
  const random = seededRandom(1);
  const plays = count * PLAYS_A_VIDEO;
  const total = { plays: 0, time: 0, writes: 0 };
  while (total.plays < LEAST_PLAYS) {
    const store = new MemoryPolicyStore(count * layout.index.size * 0.05, {
      delaySeconds: 0.15,
      bytesPerSecond: 2.5e6,
    });
    const runner = createPolicyRunner(store, v.parse(v.object(policySettings), { POLICY, LIST_PERIOD: count }));
    const videos = Array.from({ length: count }, (_, at) => store.add(`video-${at}`, layout));
    const began = process.cpuUsage();
    for (let now = 0; now < plays; now++) {
      const video = videos[pick(random)] as Video;
      const time = random() < 0.25 ? 0 : random() * (DURATION - 20);
      runner.play(video, { kind: time === 0 ? 'start' : 'seek', time, now });
      runner.watched(video, layout.needed(time, 20)[0] as Extent, now);
      runner.tick(now);
    }
    total.time += process.cpuUsage(began).user;
    total.writes += store.writes;
    total.plays += plays;
  }
  return { time: total.time / total.plays, writes: total.writes / total.plays };
}

function row(policy: PolicyName): Row {
  work(policy, SMALL);
  const rounds = Array.from({ length: ROUNDS }, () => ({ small: work(policy, SMALL), large: work(policy, LARGE) }));
  const typical = (size: 'small' | 'large') => ({
    time: median(rounds.map((round) => round[size].time)),
    writes: median(rounds.map((round) => round[size].writes)),
  });
  const [small, large] = [typical('small'), typical('large')];
  const compared = (name: keyof typeof LIMITS, unit: string) =>
    `${large[name].toFixed(1)} against ${small[name].toFixed(1)} ${unit} (${(large[name] / small[name]).toFixed(2)})`;
  return {
    measure: policy,
    result: `${compared('writes', 'writes')}; ${compared('time', 'µs')}`,
    target: {
      text: `at most ${LIMITS.writes} and ${LIMITS.time}`,
      met: large.writes / small.writes <= LIMITS.writes && large.time / small.time <= LIMITS.time,
    },
  };
}

export default {
  title: "A policy's work for one play",
  method: `Each policy on a store in memory, with 100,000 two-minute videos against 10,000, at a budget of 5% and ${PLAYS_A_VIDEO} Zipf plays for each video. A write is a call that would change a row of the Ledger, before batching, and time is CPU time, the median of ${ROUNDS} rounds taken in turns. A logarithm would give a ratio of ${LIMITS.writes}; time is allowed twice that, as the larger catalogue outgrows the processor's caches.`,
  run: async () => POLICY_NAMES.map(row),
} satisfies Benchmark;
