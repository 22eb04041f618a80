import { join } from 'node:path';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import type { Benchmark } from '../benchmark.ts';
import { raceNginx, SESSIONS } from '../rig/seek-race.ts';

export default {
  title: 'Seek wait against nginx: the Lancaster trace',
  method: `The first ${SESSIONS} sessions of the Lancaster University VoD traces (Brampton, MacQuire, Rai, Race, Mathy and Fry), on
    four videos of their real lengths, read from \`SNAPSEEK_CORPUS\`. Bookmarks make their seeks cluster, which helps both
    caches. The set-up is that of the Zipf comparison.`,
  async run() {
    const corpus = process.env.SNAPSEEK_CORPUS;
    if (!corpus) return [{ measure: 'Mean seek wait', result: 'skipped: needs SNAPSEEK_CORPUS' }];
    return raceNginx(await readTrace(join(corpus, 'traces', 'lancaster-vod', 'events.csv')));
  },
} satisfies Benchmark;
