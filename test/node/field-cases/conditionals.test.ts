import { describe, expect, test } from 'vitest';
import { expectRange, expectWhole, STATES, useField } from '../../support/field.ts';

const { get, filesIn } = await useField();

const BEFORE = 'Sun, 01 Mar 2026 09:59:59 GMT';
const MODIFIED = 'Sun, 01 Mar 2026 10:00:00 GMT';
const AFTER = 'Sun, 01 Mar 2026 10:00:01 GMT';
const FROM = 1_500_000;

async function expectStatus(file, conditions, status) {
  const reply = await get(file, { range: `bytes=${FROM}-`, ...conditions });
  if (status === 206) expectRange(reply, file, FROM);
  else if (status === 200) expectWhole(reply, file);
  else expect([reply.status, reply.body.length]).toEqual([status, 0]);
  if (status !== 412) expect(reply.headers.etag).toBe(file.headers.etag ?? undefined);
}

describe.each(STATES)('%s', (state) => {
  const strong = filesIn(state, { headers: { 'last-modified': MODIFIED, 'cache-control': 'max-age=3600' } });
  const weak = filesIn(state, { headers: { etag: 'W/"a"' } });
  const dated = filesIn(state, { headers: { etag: null, 'last-modified': MODIFIED } });

  test.each([
    [{ 'if-range': '"a"' }, 206],
    [{ 'if-range': '"old"' }, 200],
    [{ 'if-range': 'W/"a"' }, 200],
    [{ 'if-range': MODIFIED }, 206],
    [{ 'if-range': BEFORE }, 200],
    [{ 'if-range': AFTER }, 200],
    [{ 'if-range': '"old"', range: 'bytes=9999999-' }, 200],
    [{ 'if-none-match': '"a"' }, 304],
    [{ 'if-none-match': '"x,y", W/"a"' }, 304],
    [{ 'if-none-match': '*' }, 304],
    [{ 'if-none-match': '"a"', range: 'bytes=9999999-' }, 304],
    [{ 'if-none-match': '"old"', 'if-modified-since': AFTER }, 206],
    [{ 'if-modified-since': MODIFIED }, 304],
    [{ 'if-modified-since': 'Sunday, 01-Mar-26 10:00:00 GMT' }, 304],
    [{ 'if-modified-since': 'Sun Mar  1 10:00:00 2026' }, 304],
    [{ 'if-modified-since': BEFORE }, 206],
    [{ 'if-modified-since': 'not a date 2999' }, 206],
    [{ 'if-match': '"old", "a"' }, 206],
    [{ 'if-match': '*' }, 206],
    [{ 'if-match': 'W/"a"' }, 412],
    [{ 'if-match': '"old"', 'if-none-match': '"a"' }, 412],
    [{ 'if-match': '"a"', 'if-unmodified-since': BEFORE }, 206],
    [{ 'if-unmodified-since': MODIFIED }, 206],
    [{ 'if-unmodified-since': BEFORE }, 412],
    [{ 'if-unmodified-since': '0' }, 206],
  ])('%j gets %i', async (conditions, status) => {
    await expectStatus(await strong(), conditions, status);
  });

  test('a 304 repeats the freshness, for HEAD too', async () => {
    const reply = await get(await strong(), { 'if-none-match': '"a"' }, { method: 'HEAD' });
    expect(reply).toMatchObject({ status: 304, headers: { 'cache-control': 'max-age=3600' } });
  });

  test.each([
    [{}, 206],
    [{ 'if-range': 'W/"a"' }, 200],
    [{ 'if-range': '"a"' }, 200],
    [{ 'if-match': '"a"' }, 412],
    [{ 'if-none-match': '"a"' }, 304],
    [{ 'if-modified-since': AFTER }, 206],
  ])('with a weak ETag, %j gets %i', async (conditions, status) => {
    await expectStatus(await weak(), conditions, status);
  });

  test.each([
    [{ 'if-range': MODIFIED }, 206],
    [{ 'if-range': BEFORE }, 200],
    [{ 'if-match': '"a"' }, 412],
    [{ 'if-none-match': '"a"' }, 206],
  ])('with only a date, %j gets %i', async (conditions, status) => {
    await expectStatus(await dated(), conditions, status);
  });
});
