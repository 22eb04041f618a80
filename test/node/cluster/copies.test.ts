import { describe, expect, it } from 'vitest';
import { segmentCopies } from '../../../worker/cluster/plan/copies.ts';
import { nearestRegion, REGIONS } from '../../../worker/cluster/plan/regions.ts';
import { seriesWeights } from '../../../worker/cluster/plan/series.ts';

describe('series', () => {
  it.each([
    ['EQ', [1, 1, 1, 1, 1, 1, 1]],
    ['LIN1', [1, 2, 3, 4, 5, 6, 7]],
    ['LIN2', [1, 1, 2, 2, 3, 3, 4]],
    ['EXP1', [1, 2, 4, 8, 16, 32, 64]],
    ['EXP2', [1, 1, 2, 4, 8, 16, 32]],
    ['EXP3', [1, 2, 2, 4, 4, 8, 8]],
  ])('%s has the weights that the paper lists', (series, weights) => {
    expect(seriesWeights(series, 7)).toEqual(weights);
  });
});

describe('segmentCopies', () => {
  const demand = { rate: 5 / 60, duration: 7200, channels: 20 };

  it.each([
    ['EQ', (i) => i],
    ['LIN2', (i) => (i === 1 ? 1 : i % 2 === 0 ? i / 2 + 1 : Math.ceil(i / 2))],
    ['EXP1', (i) => Math.min(i, 2)],
    ['EXP2', (i) => Math.min(i, 2)],
  ])('matches the closed form for %s', (series, rounds) => {
    const expected = Array.from({ length: 60 }, (_, at) => Math.ceil(30 / rounds(at + 1)));
    expect(segmentCopies(demand, seriesWeights(series, 60))).toEqual(expected);
  });

  it('keeps one copy when nobody comes', () => {
    expect(segmentCopies({ ...demand, rate: 0 }, [1, 1])).toEqual([1, 1]);
  });
});

describe('nearestRegion', () => {
  it('goes by distance on the globe, across the date line too', () => {
    expect(nearestRegion(REGIONS, 38.7, -9.1)).toBe('weur');
    expect(nearestRegion(REGIONS, -13.8, -171.8)).toBe('oc');
    expect(nearestRegion(['apac', 'enam'], -23.5, -46.6)).toBe('enam');
  });

  it('takes the first region for an unknown place', () => {
    expect(nearestRegion(['oc', 'weur'], Number.NaN, Number.NaN)).toBe('oc');
  });
});
