import { setTimeout as sleep } from 'node:timers/promises';
import { addCounts, type Counts } from '../../../cli/stack/counts.ts';
import { STANDARD } from '../../../cli/stack/distance.ts';
import { MONTH_SECONDS } from '../../../loadgen/simulator/bill.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { BATCHES, REPORTS } from '../../../worker/common/paces.ts';
import type { Benchmark, Row, RunOptions } from '../benchmark.ts';
import { billRows, corrected, countedBill } from '../race/bill-rows.ts';
import { ARRIVALS_A_SECOND, fieldOf, type Length, LOCATIONS, ZIPF } from '../race/field.ts';
import { simulateField } from '../race/simulated.ts';
import { itemised, targetFor, workedExample } from '../race/worked-example.ts';
import { startOriginThread } from '../rig/origin-thread.ts';
import { FORMATS, type Format, startSnapseek, withServers } from '../rig/rig.ts';
import { learnCatalogue, play } from '../rig/viewers.ts';

/** The Ledger acts every 30 s. Counting begins between two batches, or chance would decide whether one is counted. */
const FULL: Length = { history: 0, live: 250, rampUp: 100 };
const SHORT: Length = { history: 0, live: 100, rampUp: 40 };
/** The simulator bills all that viewers cause, so the last reports and their batch are waited for. */
const AFTERMATH_MS = REPORTS.intervalMs + BATCHES.intervalMs;
const EXAMPLE_SEGMENT_SECONDS = 6;
const MILLION_VIEWINGS = ((ARRIVALS_A_SECOND * MONTH_SECONDS) / 1e6).toFixed(1);

function count(format: Format, options: RunOptions): Promise<Row[]> {
  const length = options.short ? SHORT : FULL;
  const field = fieldOf(generateWorkload(ZIPF), format, length);
  const { catalogue, live, rampUp, cacheBytes } = field;
  return withServers(async (keep) => {
    const library = await learnCatalogue(catalogue);
    const { url: origin } = keep(await startOriginThread({ catalogue, delaySeconds: STANDARD.origin }));
    const vars = { CACHE_BUDGET: String(cacheBytes), ...options.vars };
    const edge = keep(await startSnapseek({ origin, locations: LOCATIONS, cacheBytes, vars }));
    let atWarm: Promise<Counts> | undefined;
    await play({
      targets: edge.urls,
      sessions: live,
      warmup: rampUp,
      library,
      onProgress({ warmingUp }) {
        if (!warmingUp) atWarm ??= edge.counts();
      },
    });
    await sleep(AFTERMATH_MS);
    const [before, after] = [await atWarm, await edge.counts()];
    const { monthlyBill } = await simulateField(field, library, STANDARD, options);
    if (!before || !monthlyBill) throw new Error('The run ended within its warm-up.');
    const seconds = length.live - length.rampUp;
    const counted = countedBill(monthlyBill, addCounts(after, before, -1), seconds);
    const example = workedExample(format === 'HLS' ? { titleSegment: EXAMPLE_SEGMENT_SECONDS } : {});
    const month = corrected(example, monthlyBill, counted);
    return [
      ...billRows(format, monthlyBill, counted, seconds),
      {
        measure: `${format}: the worked example, corrected by the counts`,
        result: `${itemised(month)}; simulated, $${example.dollars.toFixed(0)}`,
        ...(format === 'MP4' && { target: targetFor(month) }),
      },
    ];
  });
}

export default {
  title: "The simulator's bill against counted calls",
  method: `The Zipf viewers of the races, who come to ${MILLION_VIEWINGS} million short viewings a month, watch through Snapseek alone for ${FULL.live} s, from an
  empty cache. Every billed call after the first ${FULL.rampUp} s is counted, until ${AFTERMATH_MS / 1000} s after the end so that the last reports
  are acted on. The simulator is given the same viewers, and each row has its count first. Items that would cost under $1 a
  month are left out. Processor time and storage cannot be counted here, so both totals have the simulator's.

  A month cannot be run, so the [worked example](deploy.md#cost) is simulated, with ${EXAMPLE_SEGMENT_SECONDS} s segments for HLS. Each of its items is
  then multiplied by the count over the simulator's figure in this run.`,
  async run(options) {
    const rows: Row[] = [];
    for (const format of FORMATS) rows.push(...(await count(format, options)));
    return rows;
  },
} satisfies Benchmark;
