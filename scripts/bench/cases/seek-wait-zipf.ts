import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark } from '../benchmark.ts';
import { RACE_METHOD, raceNginx, SESSIONS } from '../rig/seek-race.ts';

export default {
  title: 'Seek wait against nginx: Zipf',
  method: `Generated viewers of 20 half-hour videos, with Zipf 0.733 popularity. ${RACE_METHOD}`,
  run: () => raceNginx(generateWorkload({ videos: 20, videoLength: 1800, sessions: SESSIONS })),
} satisfies Benchmark;
