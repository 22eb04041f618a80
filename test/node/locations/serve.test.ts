import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { readVarFile } from '../../../cli/stack/var-file.ts';
import { startSnapseek } from '../../support/cli.ts';

const dir = await mkdtemp(join(tmpdir(), 'snapseek-serve-'));
afterAll(() => rm(dir, { recursive: true }));

async function varsOf(text) {
  await writeFile(join(dir, 'vars'), text);
  return readVarFile(join(dir, 'vars'));
}

test('a file of settings may have comments, quotes, `export`, a byte-order mark and any line ending', async () => {
  expect(await varsOf('\uFEFF# Ours\r\n\r\nexport A = 2GB # for now\r\nB="x # y"\r\nC=\r\nD=http://h/?a=b')).toEqual([
    ['A', '2GB'],
    ['B', 'x # y'],
    ['C', ''],
    ['D', 'http://h/?a=b'],
  ]);
});

test.each([
  ['A=1\nCACHE_BUDGET: secret\nB=2', /line 2: it must be NAME=VALUE/],
  ['\n\nA="secret\nB=2', /line 3: the quotes must go around the whole value of A/],
  ['A=“secret”', /line 1: the value of A is in curly quotes/],
])('a line that is not understood is named, and not repeated (%#)', async (text, message) => {
  const error = await varsOf(text).catch((error) => error);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('secret');
});

test('serve --store-delay puts the Ledger at that distance', async () => {
  const origin = await startOrigin({ dir });
  onTestFinished(origin.close);
  const flags = ['--origin', origin.url, '--host', 'localhost', '--port', '0', '--store-delay', '400ms'];
  const url = await startSnapseek(['serve', ...flags], { ADMIN_TOKEN: 'token' }).url();
  const began = performance.now();
  const { status } = await fetch(`${url}/_/admin/stats`, { headers: { authorization: 'Bearer token' } });
  expect([status, performance.now() - began > 390]).toEqual([200, true]);
});
