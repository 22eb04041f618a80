import { describe, expect, test } from 'vitest';
import { eventually } from '../../support/edge.ts';
import { expectRange, IN_A_GAP, useField } from '../../support/field.ts';

const { origin, edge, get } = await useField({ vars: { IGNORE_QUERY: 'sig' } });

const START = { range: 'bytes=0-999' };
const GAP = { range: `bytes=${IN_A_GAP}-${IN_A_GAP + 99}` };
const HIT = 'Snapseek; hit';
const as = (token, { path }, headers = START) => get({ path: `${path}?sig=${token}` }, headers);
const isCached = async ({ path }) => (await edge.videos({ q: path })).some(({ storedBytes }) => storedBytes > 0);

const login = origin.add({ path: '/login', size: 500, headers: { 'content-type': 'text/html' } });
const apology = origin.add({ path: '/apology.mp4', size: 2_000_000, headers: { etag: '"apology"' } });
const TO_APOLOGY = { status: 302, headers: { location: apology.path } };
const REFUSALS = [
  ['a redirect to another video', TO_APOLOGY],
  ['a redirect to a login page', { status: 302, headers: { location: login.path } }],
  ['410', { status: 410 }],
  ['the video marked private', { headers: { 'cache-control': 'private' } }],
];

describe.each([
  ['open to all', ''],
  ['only for those with a token', '?sig=good'],
])('a video that is %s', (_, query) => {
  async function warmFile(refusal) {
    const accepted = new Set(['good', 'second', ...(query ? [] : [null])]);
    const script = ({ url }) => (accepted.has(new URL(url, origin.url).searchParams.get('sig')) ? undefined : refusal);
    const file = origin.add({ script });
    await edge.warm(file.path + query);
    return { file, accepted };
  }

  test.each(REFUSALS)('stays cached when a bad or lapsed token gets %s', async (_, refusal) => {
    const { file, accepted } = await warmFile(refusal);
    expect((await as('bad', file)).headers['cache-status']).not.toBe(HIT);
    await get(file, START);
    expect((await as('second', file)).headers['cache-status']).toBe(HIT);
    await edge.settled();
    accepted.delete('second');
    await as('second', file, GAP);
    await as('bad', file);
    await edge.settled();
    expect(await isCached(file)).toBe(true);
    const reply = await as('good', file);
    expectRange(reply, file, 0, 1000);
    expect(reply.headers['cache-status']).toBe(HIT);
  });

  test('is cached afresh when it really changes, though only tokens see that', async () => {
    const { file } = await warmFile({ status: 403 });
    await as('good', file);
    file.replace({ headers: { etag: '"b"' } });
    expectRange(await as('good', file, GAP), file, IN_A_GAP, IN_A_GAP + 100);
    await eventually(async () => {
      const reply = await as('good', file);
      expectRange(reply, file, 0, 1000);
      await edge.admin('warm', { src: file.path + query }, 'POST').then((warming) => warming.arrayBuffer());
      return reply.headers['cache-status'];
    }).toBe(HIT);
  });

  test('does not take on the headers that one token gets', async () => {
    const own = { 'cache-control': 'max-age=9', 'content-disposition': 'inline; filename=own' };
    const { file } = await warmFile({ headers: own });
    await as('odd', file);
    await edge.settled();
    await edge.warm(file.path + query);
    const { headers } = await as('good', file);
    expect([headers['cache-control'], headers['content-disposition']]).toEqual([undefined, undefined]);
  });
});

describe('a clip that the origin gives for any path with a bad token', () => {
  function gatedFile() {
    const accepted = new Set(['first', 'good']);
    const script = ({ url }) =>
      accepted.has(new URL(url, origin.url).searchParams.get('sig')) ? undefined : TO_APOLOGY;
    const file = origin.add({ script });
    origin.add({ path: `/snapseek-absent-${file.path.slice(1)}`, script });
    return { file, accepted };
  }

  test('is not cached in place of a cold video', async () => {
    const { file } = gatedFile();
    expect((await fetch(edge.route('index', { src: `${file.path}?sig=bad` }))).status).toBe(403);
    await edge.warm(`${file.path}?sig=good`);
    expect((await as('good', file)).headers['cache-status']).toBe(HIT);
  });

  test("does not end a warm one, even once the Ledger's own token has lapsed", async () => {
    const { file, accepted } = gatedFile();
    await edge.warm(`${file.path}?sig=first`);
    accepted.delete('first');
    await as('bad', file);
    await eventually(() => origin.requests.some(({ url }) => url.includes(`absent-${file.path.slice(1)}`))).toBe(true);
    await edge.settled();
    expect((await as('good', file)).headers['cache-status']).toBe(HIT);
  });
});

test('the files that were not cached are listed within bounds, with no token, until they are cached', async () => {
  const listed = async () => {
    await edge.stats();
    return (await (await edge.admin('not-cached')).json()).files;
  };
  const varying = origin.add({ headers: { vary: 'User-Agent' } });
  await as('secret', varying);
  const segment = origin.add({ path: '/lone.m4s', bytes: Buffer.from('\0\0\0\x08moof') });
  expect((await (await fetch(edge.route('index', { src: segment.path }))).json()).cause).toBe('title-part');
  for (let at = 0; at < 12; at++) await get(origin.add({ size: 100, headers: { 'cache-control': 'no-store' } }));
  await eventually(async () => (await listed()).filter(({ cause }) => cause === 'no-store')).toHaveLength(10);
  expect(await listed()).toContainEqual({
    path: varying.path,
    cause: 'vary',
    reason: 'The origin sends "Vary: User-Agent".',
    at: expect.any(Number),
  });
  varying.headers.vary = null;
  await edge.warm(varying.path);
  expect((await listed()).filter(({ path }) => [varying.path, segment.path].includes(path))).toEqual([]);
});

describe('limits', () => {
  const file = origin.add();

  test.each(['cmcd-request', 'range', 'if-none-match', 'referer'])('a long %s is refused by name', async (name) => {
    const reply = await get(file, { [name]: 'a=(,'.repeat(2049) });
    expect([reply.status, JSON.parse(reply.body).error]).toEqual([400, expect.stringMatching(`${name}.*8192`)]);
  });

  test('a long cookie is passed on, and CMCD that is never closed does no harm', async () => {
    expectRange(await get(file, { ...START, cookie: 'a'.repeat(9000) }), file, 0, 1000);
    expectRange(await get(file, { ...START, 'cmcd-request': 'a=(,'.repeat(2048) }), file, 0, 1000);
  });

  test('a long path or URL is refused', async () => {
    expect((await get({ path: `/_/seek?src=/a&t=${'1'.repeat(16_384)}` })).status).toBe(414);
    expect((await get({ path: `/${'a'.repeat(4096)}` })).status).toBe(414);
  });
});

test.each([
  ['text/html', true],
  ['image/svg+xml', true],
  ['video/x+xml', true],
  ['video/mp4, text/html', true],
  [null, true],
  ['video/mp4; codecs=avc1', false],
])("a file of type %s is kept from the console's storage: %s", async (type, sandboxed) => {
  const { headers } = await get(origin.add({ size: 100, headers: { 'content-type': type } }));
  expect(/^sandbox(?!.*allow-same-origin)/.test(headers['content-security-policy'])).toBe(sandboxed);
});
