import { runInDurableObject } from 'cloudflare:test';
import { env } from 'cloudflare:workers';
import { expect, test } from 'vitest';
import { spread } from '../../../worker/common/digest.ts';
import { MIGRATIONS } from '../../../worker/ledger/schema.ts';
import { ledgerOf } from '../../../worker/ledger/stub.ts';
import { migrate } from '../../../worker/store/migrate.ts';
import { manifestKey, pieceKey } from '../../../worker/store/names.ts';

test('a Ledger from a later release is refused by name, and left as it is', () =>
  runInDurableObject(ledgerOf(env, 7), (_, { storage }) => {
    storage.sql.exec("UPDATE notes SET value = '99' WHERE name = 'format'");
    expect(() => migrate(storage, 'The Ledger', MIGRATIONS)).toThrow('format 99');
    expect(storage.sql.exec("SELECT value FROM notes WHERE name = 'format'").one()).toEqual({ value: '99' });
  }));

test('the names under which things are stored do not change', async () => {
  expect(await manifestKey('abc')).toBe('v1/manifest/ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad');
  expect(pieceKey('0-a-b', { start: 5, end: 9 })).toBe('v1/0-a-b/5-9');
  expect(['/a.mp4', '/b.mp4', '/c.mp4', '/d.mp4'].map((key) => spread(key, 32))).toEqual([13, 12, 7, 23]);
});
