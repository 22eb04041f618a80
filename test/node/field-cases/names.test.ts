import { describe, expect, test } from 'vitest';
import { breaksAt, expectRange, expectVisibleFailure, IN_A_GAP, STATES, useField } from '../../support/field.ts';

const { origin, other, edge, get, fileIn } = await useField();

/** Many are another's name once decoded, normalised or folded. */
const NAMES = [
  'a%20b%5B1%5D.mp4',
  'a%20b[1].mp4',
  'a%2Bb.mp4',
  'a+b.mp4',
  'a%20b.mp4',
  'a%23b.mp4',
  '100%25.mp4',
  '100%2525.mp4',
  '100%.mp4',
  'a%2Fb.mp4',
  'a/b.mp4',
  'a//b.mp4',
  'A/B.mp4',
  'a%3Fv=1.mp4',
  'a?v=1.mp4',
  'a?v=2&w=%2F+x',
  'caf%C3%A9.mp4',
  'cafe%CC%81.mp4',
  'caf%E9.mp4',
  "it's;v=1,(2).mp4",
  'a..b.mp4',
  `${'long'.repeat(400)}.mp4`,
];

test.each(STATES)('%s: the origin sees each name as sent, and no two share bytes', async (state) => {
  const files = [];
  for (const name of NAMES) files.push(await fileIn(state, { path: `/${state}/${name}`, size: 1000 }));
  for (const file of files) {
    expectRange(await get(file, { range: 'bytes=0-' }), file, 0);
    expect(origin.requests.map(({ url }) => url)).toContain(file.path);
  }
  expect(origin.requests.filter(({ url }) => !NAMES.includes(url.replace(/^\/\w+\//, '')))).toEqual([]);
});

describe('a server that the operator did not allow is never fetched from', () => {
  const { host } = new URL(other.url);
  const bait = other.add({ path: '/bait.mp4' });
  const ODD_PATHS = [
    `//${host}/bait.mp4`,
    `///${host}/bait.mp4`,
    `/\\${host}/bait.mp4`,
    `/.//${host}/bait.mp4`,
    `/x/..//${host}/bait.mp4`,
    `/%2e//${host}/bait.mp4`,
    `/%2F${host}/bait.mp4`,
    `/@${host}/bait.mp4`,
    `/${other.url}/bait.mp4`,
    `/_/s/token//${host}/bait.mp4`,
  ];

  /** Nor is a viewer sent there, which would lend the edge's name to any site. */
  function expectNoWayThere(reply) {
    expect(other.requests).toEqual([]);
    expect(new URL(reply.headers.location ?? '/', edge.url).origin).toBe(edge.url);
  }

  test.each(ODD_PATHS.map((path) => [path.replace(host, 'HOST'), path]))('by the path %s', async (_, path) => {
    const reply = await get({ path });
    expect(reply.status).toBeGreaterThanOrEqual(400);
    expectNoWayThere(reply);
  });

  test('by an absolute request target or a Host header', async () => {
    expectNoWayThere(await get({ path: `${other.url}/bait.mp4` }));
    expectNoWayThere(await get(bait, { host, 'x-forwarded-host': host, forwarded: `host=${host}` }));
  });

  const SOURCES = [
    ...ODD_PATHS,
    `${other.url}/bait.mp4`,
    `@${host}/bait.mp4`,
    `${host}/bait.mp4`,
    `/\t/${host}/bait.mp4`,
  ];
  test.each(SOURCES.map((src) => [JSON.stringify(src.replace(host, 'HOST')), src]))('by the src %s', async (_, src) => {
    for (const route of ['seek', 'map', 'index']) {
      expectNoWayThere(await get({ path: `/_/${route}?${new URLSearchParams({ src, t: '1' })}` }));
    }
    expect((await edge.admin('warm', { src, wait: '1' }, 'POST')).status).toBeGreaterThanOrEqual(400);
    await edge.settled();
    expect(other.requests).toEqual([]);
  });

  describe.each(STATES)('by a redirect, %s', (state) => {
    test.each([
      ['absolute', () => `${other.url}/bait.mp4`],
      ['with no scheme', () => `//${host}/bait.mp4`],
      ["with the origin's name as its user", () => `http://${new URL(origin.url).host}@${host}/bait.mp4`],
      [
        'by way of the origin',
        () => origin.add({ script: () => ({ status: 307, headers: { location: `${other.url}/bait.mp4` } }) }).path,
      ],
    ])('%s', async (_, where) => {
      const location = where();
      const file = await fileIn(state, { script: breaksAt(IN_A_GAP, () => ({ status: 302, headers: { location } })) });
      expectVisibleFailure(await get(file), file.slice());
      const { headers } = await get(file, { range: `bytes=${IN_A_GAP}-` });
      expect(headers['cache-status']).toMatch(/detail=redirect-not-allowed/);
      await (await edge.admin('warm', { src: file.path, wait: '1' }, 'POST')).arrayBuffer();
      expect(other.requests).toEqual([]);
    });
  });
});
