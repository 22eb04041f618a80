import type { Counts } from '../../../cli/stack/counts.ts';
import type { Distance } from '../../../cli/stack/distance.ts';
import type { Library } from '../../../loadgen/runner/library.ts';
import { type Bill, billOf, LEDGER_GB, MONTH_SECONDS, type Quantities } from '../../../loadgen/simulator/bill.ts';
import type { Conditions } from '../../../loadgen/simulator/conditions.ts';
import { DEFAULT_PRICES, ITEMS, type Item } from '../../../loadgen/simulator/prices.ts';
import type { Result } from '../../../loadgen/simulator/result.ts';
import { BUFFER_SECONDS } from '../../../loadgen/simulator/seek-rules.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { FILL_RATE, TOP_UP } from '../../../loadgen/viewer/buffered-stretch.ts';
import { totalBytes } from '../../../worker/common/extent.ts';
import type { MediaIndex } from '../../../worker/media/media-index.ts';
import { parseSettings } from '../../../worker/settings.ts';
import type { Row, RunOptions } from '../benchmark.ts';
import { figure, percent } from '../rig/rig.ts';
import { BITRATE, type Field, LOCATIONS } from './field.ts';
import type { Heat } from './heat.ts';

const MOST_POINTS = 5;
const MOST_COUNT_ERROR = 0.25;
const LEAST_DOLLARS = 1;
/** The origin has no limit of rate, and this is about what loopback gives it. */
const LOOPBACK_RATE = 1e9;
/** Seconds between the last of the earlier viewers' leaving and the race, in which the fills end. */
const SETTLING = 10;

/** The items of the bill that can be counted under Miniflare, each with its name in a table. */
const COUNTED: Partial<Record<Item, [name: string, count: (counts: Counts) => number]>> = {
  workerRequests: ['Worker requests', (counts) => counts.workerRequests],
  logEvents: ['log lines', (counts) => counts.logLines],
  kvReads: ['KV reads', (counts) => counts.kvReads],
  kvWrites: ['KV writes', (counts) => counts.kvWrites + counts.kvDeletes + counts.kvLists],
  r2Writes: ['R2 writes', (counts) => counts.r2ClassA],
  r2Reads: ['R2 reads', (counts) => counts.r2ClassB],
  ledgerRequests: ['Ledger requests and alarms', (counts) => counts.objectRequests + counts.objectAlarms],
  ledgerGBSeconds: ['Ledger GB-seconds', (counts) => counts.objectSeconds * LEDGER_GB],
  ledgerRowsRead: ['Ledger rows read', (counts) => counts.rowsRead],
  ledgerRowsWritten: ['Ledger rows written', (counts) => counts.rowsWritten],
};

/** What the simulator must be told of a file, and would otherwise assume. */
function shapeOf({ opening, duration, size, lanes: [lane] }: MediaIndex): Partial<Conditions> {
  const firstSeconds = lane?.end.map((end, at) => end - (lane.start[at] as number)) ?? [];
  const meanFirstSecond = firstSeconds.reduce((sum, bytes) => sum + bytes, 0) / firstSeconds.length;
  return { openingRate: totalBytes(opening) / duration, keyframeBulk: meanFirstSecond / (size / duration) - 1 };
}

function billRows(simulated: Bill, counts: Counts, seconds: number): Row[] {
  const months = seconds / MONTH_SECONDS;
  // Processor time and storage cannot be counted here, and stay as the simulator has them.
  const quantityOf = (item: Item) => {
    const counted = COUNTED[item]?.[1](counts);
    return counted === undefined ? simulated.items[item].quantity : counted / months;
  };
  const quantities: Quantities = Object.fromEntries(ITEMS.map((item) => [item, quantityOf(item)]));
  const counted = billOf(quantities, DEFAULT_PRICES);

  const rows = ITEMS.flatMap((item): Row[] => {
    const [name] = COUNTED[item] ?? [];
    const [ours, real] = [simulated.items[item], counted.items[item]];
    if (name === undefined || Math.max(ours.dollars, real.dollars) <= LEAST_DOLLARS) return [];
    const ratio = ours.quantity / real.quantity;
    return [
      {
        measure: `Simulated against counted: ${name}`,
        result: `${figure(ours.quantity * months)} against ${figure(real.quantity * months)} (${ratio.toFixed(2)})`,
        target: { text: `within ${100 * MOST_COUNT_ERROR}%`, met: Math.abs(ratio - 1) <= MOST_COUNT_ERROR },
      },
    ];
  });
  const total = `$${simulated.dollars.toFixed(0)} against $${counted.dollars.toFixed(0)}`;
  return [...rows, { measure: 'Simulated against counted: a month of such traffic', result: total }];
}

/** Gives the simulator the viewers and the model of a heat, and sets its results beside the real ones. */
export async function agreementRows(
  field: Field,
  library: Library,
  distance: Distance,
  heat: Heat,
  { vars }: RunOptions,
): Promise<Row[]> {
  const { sessions, warmup, cacheBytes } = field;
  const [video] = (await library.learn(sessions.slice(0, 1).map(({ video }) => video))).values();
  const settings = parseSettings({ ORIGINS: 'r2://ANY', CACHE_BUDGET: cacheBytes, ...vars });
  const conditions: Partial<Conditions> = {
    ...(video?.kind === 'file' ? shapeOf(video.index) : { titleSegment: video?.tracks[0]?.[0]?.duration }),
    segmentSize: settings.SEGMENT_SIZE,
    maxDrift: settings.MAX_DRIFT,
    maxDriftShare: settings.MAX_DRIFT_SHARE,
    originDelay: distance.origin,
    storeDelay: distance.far,
    nearDelay: distance.near,
    edgeDelay: 0,
    originRate: LOOPBACK_RATE,
    viewerRate: FILL_RATE * BITRATE,
    locations: LOCATIONS,
    locationZipf: 0,
    nearCache: { bytes: cacheBytes },
    requestSize: (BITRATE / 8) * BUFFER_SECONDS * TOP_UP,
    warmup,
  };
  const sweep = {
    policies: [settings.POLICY],
    budgets: [{ bytes: settings.CACHE_BUDGET }],
    prefixPercents: settings.PREFIX_PERCENT === undefined ? undefined : [settings.PREFIX_PERCENT],
  };
  // As in the heat, the earlier viewers have left and the fills are done before the live ones come.
  const historyEnds = Math.max(...field.history.map(({ startsAt, actions }) => startsAt + (actions.at(-1)?.at ?? 0)));
  const live = field.live.map((one) => ({ ...one, startsAt: one.startsAt + historyEnds + SETTLING }));
  const workload = { ...field, sessions: [...field.history, ...live] };
  const [{ nearSeekShare, monthlyBill }] = new Study(workload, { conditions, settings }).run(sweep) as [Result];

  const real = heat.snapseek.summary.nearSeekShare;
  const near = {
    measure: 'Simulated against real: near seeks',
    result: `${percent(nearSeekShare)} against ${percent(real)}`,
    target: {
      text: `within ${MOST_POINTS} points`,
      met: 100 * Math.abs((nearSeekShare ?? Number.NaN) - (real ?? Number.NaN)) <= MOST_POINTS,
    },
  };
  if (!monthlyBill) return [near];
  const measured = sessions.slice(Math.floor(sessions.length * warmup));
  const seconds = (measured.at(-1)?.startsAt ?? 0) - (measured[0]?.startsAt ?? 0);
  return [near, ...billRows(monthlyBill, heat.counts, seconds)];
}
