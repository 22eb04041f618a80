import type { Counts } from '../../../cli/stack/counts.ts';
import { type Bill, billOf, LEDGER_GB, MONTH_SECONDS } from '../../../loadgen/simulator/bill.ts';
import { DEFAULT_PRICES, ITEMS, type Item } from '../../../loadgen/simulator/prices.ts';
import type { Row } from '../benchmark.ts';
import { figure } from '../rig/rig.ts';

const MOST_COUNT_ERROR = 0.25;
/** Cheaper items are left out of the tables. */
export const LEAST_DOLLARS = 1;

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

const billBy = (quantityOf: (item: Item) => number) =>
  billOf(Object.fromEntries(ITEMS.map((item) => [item, quantityOf(item)])), DEFAULT_PRICES);

/** A month at the pace of `seconds` of real counts. Processor time and storage cannot be counted, and stay as simulated. */
export function countedBill(simulated: Bill, counts: Counts, seconds: number): Bill {
  return billBy((item) => {
    const counted = COUNTED[item]?.[1](counts);
    return counted === undefined ? simulated.items[item].quantity : (counted * MONTH_SECONDS) / seconds;
  });
}

/** `estimate`, with each item scaled by how far the simulator was from the count. */
export function corrected(estimate: Bill, simulated: Bill, counted: Bill): Bill {
  return billBy((item) => {
    const [ours, real] = [simulated.items[item].quantity, counted.items[item].quantity];
    return estimate.items[item].quantity * (ours > 0 ? real / ours : 1);
  });
}

/** Sets the simulator's bill beside the counted one, in calls made in `seconds`. `subject` begins each row. */
export function billRows(subject: string, simulated: Bill, counted: Bill, seconds: number): Row[] {
  const months = seconds / MONTH_SECONDS;
  const rows = ITEMS.flatMap((item): Row[] => {
    const [name] = COUNTED[item] ?? [];
    const [ours, real] = [simulated.items[item], counted.items[item]];
    if (name === undefined || Math.max(ours.dollars, real.dollars) <= LEAST_DOLLARS) return [];
    const ratio = ours.quantity / real.quantity;
    return [
      {
        measure: `${subject}: ${name}`,
        result: `${figure(ours.quantity * months)} against ${figure(real.quantity * months)} (${ratio.toFixed(2)}); $${real.dollars.toFixed(0)} a month as counted`,
        target: { text: `within ${100 * MOST_COUNT_ERROR}%`, met: Math.abs(ratio - 1) <= MOST_COUNT_ERROR },
      },
    ];
  });
  const total = `$${simulated.dollars.toFixed(0)} against $${counted.dollars.toFixed(0)}`;
  return [...rows, { measure: `${subject}: a month of such traffic`, result: total }];
}
