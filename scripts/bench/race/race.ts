import { join } from 'node:path';
import type { LoadResult } from '../../../loadgen/results/result.ts';
import type { Result } from '../../../loadgen/simulator/result.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import type { Workload } from '../../../loadgen/trace/trace.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { inEachModel } from '../rig/models.ts';
import { NO_NGINX, nginxVersion } from '../rig/nginx.ts';
import { against, type Format, percent } from '../rig/rig.ts';
import { learnCatalogue, meanOf } from '../rig/viewers.ts';
import { ARRIVALS_A_SECOND, FULL, fieldOf, LOCATIONS, LONGEST_GAP, LONGEST_STAY, SHORT, ZIPF } from './field.ts';
import { type Heat, HISTORY_BUFFER, HISTORY_SPEED, runHeat } from './heat.ts';
import { simulateField } from './simulated.ts';

const MOST_POINTS = 5;

const METHOD = `The same viewers are replayed at the same time against three contenders: Snapseek with its default policy, one
  nginx with \`slice\` in each of the ${LOCATIONS} locations, and a bare Worker on R2. Every cache starts empty. Each nginx, each
  location's Cache API and Snapseek's budget in R2 hold 10% of the catalogue. "Zipf" is generated viewers of 20 half-hour
  videos, with Zipf 0.733 popularity. "Lancaster" is the first viewers of the Lancaster University VoD traces (Brampton,
  MacQuire, Rai, Race, Mathy and Fry), on four videos of their real lengths, read from \`SNAPSEEK_CORPUS\`.

  The caches are first filled by ${FULL.history * ARRIVALS_A_SECOND} earlier viewers, played ${HISTORY_SPEED} times faster than life from an origin with no delay. To spare
  the processor, those buffer only ${HISTORY_BUFFER} s through Snapseek, which leaves nginx's caches the fuller. None of this is measured, so the
  origin bytes leave out the first fill of every cache. The race then lasts ${FULL.live} s, of which the first ${FULL.rampUp} s are not measured. In it no
  clock is sped up, because bringing prefixes near, KV and the Ledger's reports all take real seconds. The viewers are made impatient instead: ${ARRIVALS_A_SECOND} arrive a second, none waits
  more than ${LONGEST_GAP} s between two actions, and none stays more than ${LONGEST_STAY} s. To fit one machine, the bitrate and nginx's slice are
  a quarter of the usual: 375 kbit/s and 256 KiB. Snapseek's own sizes are not scaled, and nor is an MP4's \`moov\`, so a
  video's prefixes come near sooner than at the full bitrate, and nginx needs more slices to open an MP4. Seeks into a
  viewer's own buffer are left out. Origin bytes are counted at the origin.

  The simulator is given the same viewers and the same model.`;

const WORKLOADS = {
  Zipf: async () => generateWorkload(ZIPF),
  async Lancaster() {
    const corpus = process.env.SNAPSEEK_CORPUS;
    return corpus ? readTrace(join(corpus, 'traces', 'lancaster-vod', 'events.csv')) : undefined;
  },
} satisfies Record<string, () => Promise<Workload | undefined>>;

const stallInAnHour = ({ metrics }: LoadResult) => (3600 * metrics.stall.sum) / metrics.watched_time.count;

function raceRows(heat: Heat): Row[] {
  const { snapseek, nginx, bareR2, sentToSnapseek, sentToNginx } = heat;
  const both = (figure: (result: LoadResult) => number | null, peer = nginx): [number, number] => [
    figure(snapseek) ?? Number.NaN,
    figure(peer) ?? Number.NaN,
  ];
  const seekWait = (result: LoadResult) => meanOf(result, 'seek_wait');
  const startWait = (result: LoadResult) => meanOf(result, 'start_wait');
  const contenders = [snapseek, nginx, bareR2];
  const failed = contenders.map(({ summary }) => summary.failedRequests);
  const { nearSeekShare, instantSeekShare, seeks, fellBehind } = snapseek.summary;
  for (const { name, problems } of contenders) {
    for (const { cause, count, example } of problems)
      console.error(`${name}: ${cause}, ${count} times, as for ${example}`);
  }
  return [
    against('Mean seek wait, against nginx', both(seekWait), 'ms', { atMost: 1 / 3, text: '1/3' }),
    against('Stall in an hour of play, against nginx', both(stallInAnHour), 's', { atMost: 1 }),
    against('Mean seek wait, against a bare Worker on R2', both(seekWait, bareR2), 'ms', {
      atMost: 1 / 2,
      text: '1/2',
    }),
    against('Stall in an hour of play, against that Worker', both(stallInAnHour, bareR2), 's', { atMost: 1 }),
    against('Mean start wait, against nginx', both(startWait), 'ms', { atMost: 1 }),
    against('Origin bytes, against nginx', [sentToSnapseek / 1e6, sentToNginx / 1e6], 'MB', { atMost: 1 }),
    against(
      'Median seek wait, against nginx',
      both(({ metrics }) => metrics.seek_wait.med),
      'ms',
    ),
    against(
      '95th percentile of seek wait, against nginx',
      both(({ metrics }) => metrics.seek_wait.p95),
      'ms',
    ),
    {
      measure: 'Seeks that were near, and instant',
      result: `${percent(nearSeekShare)} and ${percent(instantSeekShare)} of ${seeks}`,
    },
    { measure: 'Mean drift', result: `${(meanOf(snapseek, 'drift') / 1000).toFixed(1)} s` },
    {
      measure: 'Failed requests of Snapseek, nginx and the bare Worker',
      result: failed.join(', '),
      target: { text: 'none', met: failed.every((count) => count === 0) },
    },
    {
      measure: "The machine's cores were busy",
      result: `${percent(heat.busyShare)}${fellBehind ? '; the viewers fell behind' : ''}`,
    },
  ];
}

function agreementRow({ nearSeekShare }: Result, { snapseek }: Heat): Row {
  const real = snapseek.summary.nearSeekShare;
  const points = 100 * Math.abs((nearSeekShare ?? Number.NaN) - (real ?? Number.NaN));
  return {
    measure: 'Simulated against real: near seeks',
    result: `${percent(nearSeekShare)} against ${percent(real)}`,
    target: { text: `within ${MOST_POINTS} points`, met: points <= MOST_POINTS },
  };
}

/** Snapseek against its two peers, on one workload in one format. */
export function race(workloadName: keyof typeof WORKLOADS, format: Format): Benchmark {
  return {
    title: `Race: ${workloadName}, ${format}`,
    method: METHOD,
    async run(options) {
      const workload = await WORKLOADS[workloadName]();
      if (!nginxVersion()) return [{ measure: 'The race', result: NO_NGINX }];
      if (!workload) return [{ measure: 'The race', result: 'skipped: needs SNAPSEEK_CORPUS' }];
      const field = fieldOf(workload, format, options.short ? SHORT : FULL);
      const library = await learnCatalogue(field.catalogue);
      return inEachModel(options, async (distance) => {
        const heat = await runHeat(field, library, distance, options);
        return [...raceRows(heat), agreementRow(await simulateField(field, library, distance, options), heat)];
      });
    },
  };
}
