import { test } from 'vitest';
import { ONE_PROXY } from '../../../loadgen/simulator/conditions.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { expectAdaptiveToWin } from '../../support/paper-rivals.ts';

// On one server, as in the papers. The default-policy benchmark has the full workload in 30 locations.
const SMALL = { videos: 20, videoLength: 1200, sessions: 700 };

test.each([
  ['Zipf', 5, {}, {}],
  ['Zipf', 10, {}, {}],
  ['Zipf', 20, {}, {}],
  ['shifting popularity', 20, { shiftEvery: 200 }, {}],
  ['a flash crowd', 10, { flashCrowds: [{ at: 600, lasts: 120, factor: 5 }] }, {}],
  ['an origin a second away', 20, {}, { originDelay: 1 }],
])(
  "adaptive beats the papers' strategies with %s and %d percent of the catalogue",
  (_name, percent, shape, conditions) => {
    expectAdaptiveToWin(generateWorkload({ ...SMALL, ...shape }), percent, { ...ONE_PROXY, ...conditions });
  },
);
