import { describe, expect, test } from 'vitest';
import { eventually } from '../../support/edge.ts';
import { expectRange, expectWhole, IN_A_GAP, STATES, useField } from '../../support/field.ts';

const { origin, edge, get, fileIn } = await useField();

const START = { range: 'bytes=0-999' };
const statusOf = ({ headers }) => headers['cache-status'];

describe('what the origin does not let be shared is fetched for each viewer', () => {
  test.each([
    ['private', { 'cache-control': 'private, max-age=600' }],
    ['no-store', { 'cache-control': 'max-age=600, No-Store' }],
    ['vary', { vary: 'Accept-Encoding, Cookie' }],
    ['vary', { vary: '*' }],
    ['no-validator', { etag: null }],
  ])('%s: %j', async (cause, headers) => {
    const file = origin.add({ headers });
    const stored = (await edge.r2Objects()).length;
    const first = await get(file, START);
    expectRange(first, file, 0, 1000);
    expect(statusOf(first)).toBe(`Snapseek; fwd=bypass; detail=${cause}`);
    expect(first.headers['cache-control']).toBe(headers['cache-control']);
    expect(first.headers.vary).toBe(headers.vary);
    await (await edge.admin('warm', { src: file.path, wait: '1' }, 'POST')).arrayBuffer();
    await edge.settled();
    expect(await edge.r2Objects()).toHaveLength(stored);

    // The validator stays, so only a new fetch can give these bytes.
    file.replace({ headers });
    expectRange(await get(file, START), file, 0, 1000);
  });
});

test('Vary on the encoding or the site does not stop caching', async () => {
  const file = await fileIn('warm', { headers: { vary: 'Origin, Accept-Encoding' } });
  expectRange(await get(file, START), file, 0, 1000);
  expect(file.requests).toEqual([]);
});

describe('freshness', () => {
  test('within max-age the origin is not asked, and Age counts what caches before it used', async () => {
    const file = await fileIn('warm', { headers: { 'cache-control': 'max-age=3600', age: '600' } });
    const { headers } = await get(file, START);
    expect(file.requests).toEqual([]);
    expect(headers['cache-control']).toBe('max-age=3600');
    expect(Number(headers.age)).toBeGreaterThanOrEqual(600);
  });

  test.each([
    { 'cache-control': 'no-cache' },
    { 'cache-control': 'max-age=0, must-revalidate' },
    { 'cache-control': 'max-age=3600, s-maxage=0' },
  ])('with %j a change is seen by the very next request', async (headers) => {
    const file = await fileIn('warm', { headers });
    file.replace({ headers: { ...headers, etag: '"b"' } });
    expectRange(await get(file, START), file, 0, 1000);
  });

  test.each([{ 'cache-control': 'max-age=1' }, { expires: 'Thu, 01 Jan 1970 00:00:00 GMT' }])(
    'with %j a change is seen once the file is stale',
    async (headers) => {
      const file = await fileIn('warm', { headers });
      file.replace({ headers: { ...headers, etag: '"b"' } });
      await eventually(async () => (await get(file, START)).headers.etag).toBe('"b"');
      expectWhole(await get(file), file);
    },
  );

  test('must-revalidate is not served stale while the origin fails', async () => {
    const headers = { 'cache-control': 'max-age=0, must-revalidate' };
    const file = await fileIn('warm', { headers, script: () => ({ status: 503 }) });
    expect((await get(file, START)).status).toBeGreaterThanOrEqual(500);
  });

  test('a file that turns private is dropped', async () => {
    const file = await fileIn('warm', { headers: { 'cache-control': 'no-cache' } });
    file.headers['cache-control'] = 'private';
    expect(statusOf(await get(file, START))).toBe('Snapseek; fwd=bypass; detail=private');
  });
});

describe.each(STATES)('%s', (state) => {
  test('a cookie set for one viewer never reaches another', async () => {
    const script = ({ headers }) => ({ headers: { 'set-cookie': `for=${headers['user-agent']}` } });
    const file = await fileIn(state, { headers: { 'set-cookie': 'for=warming' }, script });
    const viewers = ['ann', 'bob', 'cy'];
    const replies = await Promise.all(viewers.map((name) => get(file, { 'user-agent': name, range: 'bytes=0-' })));
    for (const [at, reply] of replies.entries()) {
      expectRange(reply, file, 0);
      expect([undefined, `for=${viewers[at]}`]).toContain(reply.headers['set-cookie']?.join());
    }
  });

  test('a viewer with Authorization is answered by the origin', async () => {
    const script = ({ headers }) => (headers.authorization === 'Bearer revoked' ? { status: 401 } : undefined);
    const file = await fileIn(state, { script });
    expect((await get(file, { ...START, authorization: 'Bearer revoked' })).status).toBe(401);
    const reply = await get(file, { ...START, authorization: 'Bearer good' });
    expectRange(reply, file, 0, 1000);
    expect(statusOf(reply)).toBe('Snapseek; fwd=bypass; detail=credentials');
  });
});

describe("what was fetched with a viewer's credentials is never given to another", () => {
  test.each([
    ['authorization', 'Bearer ann'],
    ['cookie', 'session=ann'],
    ['x-api-key', 'ann'],
  ])('%s', async (name, value) => {
    // The origin forgets to mark its reply private.
    const script = ({ headers }) => (headers[name] === value ? undefined : { status: 403, body: 'no' });
    const file = origin.add({ script });
    const statusWithout = async (path = file.path, range = 'bytes=0-') => (await get({ path }, { range })).status;
    const [own, during] = await Promise.all([get(file, { range: 'bytes=0-', [name]: value }), statusWithout()]);
    expectRange(own, file, 0);
    const index = `/_/index?src=${file.path}`;
    await get({ path: index }, { [name]: value });
    const justAfter = await statusWithout();
    await edge.settled();
    expect([during, justAfter, await statusWithout(), await statusWithout(file.path, `bytes=${IN_A_GAP}-`)]).toEqual([
      403, 403, 403, 403,
    ]);
    expect(await statusWithout(index)).toBeGreaterThanOrEqual(400);
    expectRange(await get(file, { range: 'bytes=0-', [name]: value }), file, 0);
  });
});
