// format-1.tar.gz is the state that the first release left after `anna` had warmed a marking origin's /private folder
// and renewed its /open film, and its /open title had been warmed with no token.
import { execFileSync } from 'node:child_process';
import { globSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { afterAll, expect, test } from 'vitest';
import { manifestKey } from '../../../worker/store/names.ts';
import { eventually, useEdge } from '../../support/edge.ts';
import { SEGMENTS, startMarkingOrigin } from '../../support/marking-origin.ts';
import { viewerOf } from '../../support/titles.ts';

const origin = await startMarkingOrigin();
afterAll(() => origin.close());
origin.accepted.add('bert');
const closed = origin.addFolder('/private', { opensSegments: true });
const open = origin.addFolder('/open', { gate: 'nothing' });

const stateDir = mkdtempSync(join(tmpdir(), 'snapseek-upgrade-'));
afterAll(() => rmSync(stateDir, { recursive: true, force: true }));
execFileSync('tar', ['-xzf', join(import.meta.dirname, 'format-1.tar.gz'), '-C', stateDir]);

// The saved alarm is overdue, and would have the Ledger rewrite the old manifests before any viewer could meet them.
const tomorrowNs = BigInt(Date.now() + 86_400_000) * 1_000_000n;
for (const file of globSync(join(stateDir, 'do/snapseek-Ledger/*.sqlite'))) {
  const database = new DatabaseSync(file);
  const postpone = file.endsWith('metadata.sqlite')
    ? 'UPDATE _cf_ALARM SET scheduled_time = ?'
    : 'UPDATE _cf_METADATA SET value = ? WHERE key = 1';
  database.prepare(postpone).run(tomorrowNs);
  database.close();
}

const vars = { IGNORE_QUERY: 'sig', POLICY: 'uniseg-fsjs', REVALIDATE_AFTER: '36500d' };
const edge = await useEdge({ origin: origin.url, stateDir, vars });
const kv = await edge.miniflare.getKVNamespace('MANIFESTS');
const listed = async (path) => kv.get(await manifestKey(path));
const get = viewerOf(edge);

test("what the first release stored with one viewer's token goes to no other, and the rest is served", async () => {
  for (const { path } of [closed.film, closed.master, open.film]) expect(await listed(path)).toContain('anna');
  for (const [path, cache] of [
    [closed.pathOf('film.mp4', 'bert'), 'hit'],
    [closed.pathOf('master.m3u8', 'bert'), 'fwd=miss'],
    [closed.pathOf('s0.ts'), 'hit'],
    [open.pathOf('film.mp4'), 'hit'],
  ]) {
    const reply = await get(path, { range: 'bytes=0-99' });
    expect([path, reply.cache]).toEqual([path, cache]);
    expect(JSON.stringify([...reply.headers]) + reply.text).not.toContain('anna');
  }

  await edge.settled();
  for (const { path } of [closed.film, closed.master, open.film])
    await eventually(() => listed(path)).not.toContain('anna');
  const bucket = await edge.miniflare.getR2Bucket('PIECES');
  const stored = () =>
    edge.r2Objects().then((all) => Promise.all(all.map(async ({ key }) => (await bucket.get(key))?.text())));
  await eventually(async () => (await stored()).join().includes('anna')).toBe(false);
});

test('a title that the first release stored gets one manifest, and packs, once it is played', async () => {
  expect(JSON.parse(await listed(open.segments[0].path))).toMatchObject({ format: 1 });
  for (const name of ['master.m3u8', 'media.m3u8', 's0.ts']) expect((await get(open.pathOf(name))).cache).toBe('hit');

  const manifest = async () => JSON.parse(await listed(open.master.path));
  await eventually(
    async () => (await manifest()).packs?.filter(({ key }) => key.includes('/pack-')).length,
  ).toBeGreaterThan(0);
  const { format, contents, packs } = await manifest();
  expect([format, packs.length < SEGMENTS / 2]).toEqual([2, true]);
  expect(Object.keys(contents.files)).toContain(open.segments[4].path);
  await eventually(() => listed(open.segments[0].path)).toBeNull();
  expect(await get(open.pathOf('s4.ts'))).toMatchObject({ cache: 'hit', bytes: open.segments[4].slice() });
  expect(open.segments[4].requests.filter(({ range }) => range?.end !== 1)).toEqual([]);
});
