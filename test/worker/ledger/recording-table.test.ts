import { runInDurableObject } from 'cloudflare:test';
import { env } from 'cloudflare:workers';
import { expect, test } from 'vitest';
import { Database } from '../../../worker/ledger/database.ts';
import { RecordingTable } from '../../../worker/ledger/recording-table.ts';
import { ledgerOf } from '../../../worker/ledger/stub.ts';

const DAY = 86_400_000;
const batch = (at, bytes = 1000) => ({ videos: [['/'.repeat(bytes), 60, 1e6]], marks: [[at, 's', 0, 0]] });
const timesIn = ({ batches }) => batches.map(({ marks }) => marks[0][0]);

test('a recording keeps its latest bytes, for a week, at the cost of a few rows a batch', () =>
  runInDurableObject(ledgerOf(env, 21), (_, { storage }) => {
    const db = new Database(storage);
    const table = new RecordingTable(db, 3500);
    for (let at = 0; at < 50; at++) table.append(batch(at), at * 1000);
    expect(db.rows.written).toBeLessThanOrEqual(2 * 50);
    expect(db.rows.read).toBeLessThan(10 * 50);
    expect(timesIn(table.page(0, DAY))).toEqual([47, 48, 49]);
    expect(timesIn(table.page(0, 7 * DAY + 48_500))).toEqual([49]);
    expect(table.page(0, 8 * DAY)).toEqual({ batches: [], next: undefined });
  }));

test('a long recording comes in pages', () =>
  runInDurableObject(ledgerOf(env, 22), (_, { storage }) => {
    const table = new RecordingTable(new Database(storage));
    for (let at = 0; at < 5; at++) table.append(batch(at, 400_000), 0);
    const first = table.page(0, 0);
    expect([timesIn(first), timesIn(table.page(first.next, 0))]).toEqual([
      [0, 1, 2],
      [3, 4],
    ]);
  }));
