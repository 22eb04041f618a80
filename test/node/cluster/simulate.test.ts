import { describe, expect, it } from 'vitest';
import { PAPER } from '../../../loadgen/cluster/experiments.ts';
import { simulateCluster } from '../../../loadgen/cluster/simulate.ts';

const as = (kind, changes = {}) => simulateCluster({ ...PAPER, approach: { ...PAPER.approach, kind }, ...changes });

describe('simulateCluster', () => {
  it("ranks the approaches as the paper does, at equal storage and the paper's scale", () => {
    const [segmented, unsegmented, prefix] = ['segmented', 'unsegmented', 'prefix'].map((kind) => as(kind));
    expect(segmented.meanDelay / PAPER.duration).toBeLessThan(0.01);
    expect(unsegmented.meanDelay / PAPER.duration).toBeGreaterThan(0.2);
    expect(prefix.meanDelay).toBeGreaterThan(unsegmented.meanDelay);
    for (const other of [unsegmented, prefix]) expect(segmented.storageRatio - other.storageRatio).toBeCloseTo(0, 1);
  });

  // One whole video on one replica is a textbook queue, so these figures owe nothing to our code.
  const oneQueue = { replicas: 1, videos: 1, duration: 10, viewers: 40_000, load: 0.5 };

  it('waits as an M/D/1 queue does', () => {
    const { meanDelay } = as('unsegmented', { ...oneQueue, replicaChannels: 1 });
    expect(meanDelay / ((0.5 * 10) / (2 * (1 - 0.5)))).toBeCloseTo(1, 1);
  });

  it("turns viewers away as Erlang's loss formula says", () => {
    const { rejectionRate } = as('unsegmented', { ...oneQueue, replicaChannels: 2, maxDelay: 0 });
    expect(rejectionRate / (0.5 / (1 + 1 + 0.5))).toBeCloseTo(1, 1);
  });
});
