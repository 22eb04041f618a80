import { expect, test } from 'vitest';
import { breaksAt, expectRange, IN_A_GAP, STATES, useField } from '../support/field.ts';

const { origin, get, fileIn } = await useField();

test('a bare 503 to the first request is waited out', async () => {
  const file = origin.add({ script: (_, count) => (count <= 2 ? { status: 503 } : undefined) });
  expectRange(await get(file, { range: 'bytes=0-1' }), file, 0, 2);
});

test('bare 503s from an origin that has just answered are waited out for longer', async () => {
  await get(origin.add({}), { range: 'bytes=0-1' });
  const until = Date.now() + 2000;
  const file = origin.add({ script: () => (Date.now() < until ? { status: 503 } : undefined) });
  expectRange(await get(file, { range: 'bytes=0-1' }), file, 0, 2);
});

test.each(STATES)('a 429 in mid-reply is waited out for as long as it says, %s', async (state) => {
  const refusedAt = [];
  const refuses = ({ range }) => {
    if (range.start !== IN_A_GAP) return undefined;
    refusedAt.push(Date.now());
    return refusedAt.length === 1 ? { status: 429, headers: { 'retry-after': '1' } } : undefined;
  };
  const file = await fileIn(state, { script: breaksAt(IN_A_GAP, refuses) });
  expectRange(await get(file, { range: 'bytes=0-' }), file, 0);
  expect(refusedAt[1] - refusedAt[0]).toBeGreaterThanOrEqual(1000);
});

test('an origin that asks for an hour is not waited for, and the viewer is told so', async () => {
  const file = origin.add({ script: () => ({ status: 429, headers: { 'retry-after': '3600' } }) });
  const { status, headers } = await get(file, { range: 'bytes=0-999' });
  expect([status, headers['retry-after'], file.requests.length]).toEqual([429, '3600', 1]);
});
