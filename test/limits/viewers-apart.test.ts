// The promise of docs/private-video.md: no viewer gets what another's token, cookie or address fetched, or harms a video.
import { readFile } from 'node:fs/promises';
import * as fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { withStoreDelay } from '../../cli/stack/distance.ts';
import { startManagedLocations } from '../../scripts/stack/managed-edge.ts';
import { eventually } from '../support/edge.ts';
import { SEGMENTS, startMarkingOrigin } from '../support/marking-origin.ts';
import { rawRequest } from '../support/raw-request.ts';

const LOCATIONS = 3;

/** The tokens have one length, so that only their text tells two viewers' playlists apart. */
const VIEWERS = [
  'good-anna',
  'good-bert',
  'good-cleo',
  'page-dora',
  'html-emil',
  'clip-finn',
  'gone-gert',
  'none-hugo',
].map((token, at) => ({
  token,
  cookie: `id=cookie-${at}`,
  address: `192.0.2.10${at}`,
  isLetIn: token.startsWith('good'),
}));
const marksOf = ({ token, cookie, address }) => [token, cookie, address];

const origin = await startMarkingOrigin();
for (const mark of VIEWERS.filter(({ isLetIn }) => isLetIn).flatMap(marksOf)) origin.accepted.add(mark);
const edge = await startManagedLocations({
  origin: origin.url,
  locations: LOCATIONS,
  distance: { ...withStoreDelay(0.01), kvTimeScale: 0.05 },
  vars: { IGNORE_QUERY: 'sig', STORAGE_TIMEOUT: '30s', ORIGIN_TIMEOUT: '30s', SEGMENT_SIZE: '4s', LOG_LEVEL: 'off' },
});
afterAll(() => Promise.all([edge.close(), origin.close()]));

const film = await readFile(await makeClip({ seconds: 30 }));
const sitesIn = (state, gates) =>
  gates.map((gate) => ({ gate, pathOf: origin.addFolder(`/${state}-${gate}`, { gate, film }).pathOf, state }));
const warm = sitesIn('warm', ['token', 'signature', 'nothing']);
const cold = sitesIn('cold', ['token', 'signature', 'nothing', 'cookie', 'address']);

const headersOf = (viewer, { gate }, hasCookie) => ({
  'user-agent': `player ${VIEWERS.indexOf(viewer)}`,
  'x-forwarded-for': viewer.address,
  ...((hasCookie || gate === 'cookie') && { cookie: viewer.cookie }),
});

const pick = (items) => fc.noBias(fc.nat(items.length - 1)).map((at) => items[at]);
const VIDEOS = ['film.mp4', 'master.m3u8'];

/** Several viewers after one file at once, so that they meet in shared reads as well as in the stores. */
const crowds = fc.record({
  site: pick([...warm, ...cold]),
  name: fc.oneof(pick([...VIDEOS, 'media.m3u8']), pick([0, 1, 2, SEGMENTS - 1].map((at) => `s${at}.ts`))),
  from: pick([0, 0, 20_000]),
  visits: fc.array(
    fc.record({
      viewer: pick(VIEWERS),
      location: fc.nat(LOCATIONS - 1),
      hasToken: pick([true, true, true, false]),
      hasCookie: pick([false, false, true]),
      route: pick(['GET', 'GET', 'GET', 'GET', 'HEAD', 'map', 'seek', 'hint', 'index']),
    }),
    { minLength: 2, maxLength: 5 },
  ),
});

async function follow(base, path, options) {
  const reply = await rawRequest(base, path, options);
  return reply.status === 302 ? rawRequest(base, reply.headers.location, options) : reply;
}

async function visit({ site, name, from }, { viewer, location, hasToken, hasCookie, route }) {
  const isMedia = route === 'GET' || route === 'HEAD';
  const path = site.pathOf(isMedia || VIDEOS.includes(name) ? name : 'master.m3u8', hasToken && viewer.token);
  const range = route === 'GET' && !name.endsWith('.m3u8') && { range: `bytes=${from}-${from + 9999}` };
  const options = { method: isMedia ? route : 'GET', headers: { ...headersOf(viewer, site, hasCookie), ...range } };
  const asked = isMedia ? path : `/_/${route}?${new URLSearchParams({ src: path, t: '21' })}`;
  const reply = await (isMedia ? follow : rawRequest)(edge.urls[location], asked, options);

  const seen = JSON.stringify(reply.headers) + reply.body.toString('latin1');
  const others = VIEWERS.filter((other) => other !== viewer).flatMap(marksOf);
  expect(
    others.filter((mark) => seen.includes(mark)),
    `${asked} by ${viewer.token}`,
  ).toEqual([]);
  if (route !== 'GET') return reply;

  const direct = await follow(origin.url, path, options);
  // The edge words a 416 for itself.
  const outcome = ({ status, body }) => ({ status, body: status === 416 ? '' : body.toString('base64') });
  expect(outcome(reply), `${asked} by ${viewer.token}`).toEqual(outcome(direct));
  return reply;
}

const [anna, bert] = VIEWERS;
const isHit = ({ headers }) => headers['cache-status'] === 'Snapseek; hit';
const plainVisit = (site, name, viewer, location = 0) =>
  visit({ site, name, from: 0 }, { viewer, location, hasToken: true, route: 'GET' });
const packsOf = async () =>
  (await (await edge.miniflare.getR2Bucket('PIECES')).list()).objects.map(({ key }) => key.split('/')[1]);

test('each viewer gets what the origin gives to them, nothing of another, and can harm no video', {
  timeout: 400_000,
}, async () => {
  for (const site of warm) for (const name of VIDEOS) await edge.warm(site.pathOf(name, anna.token));
  const versions = [...new Set(await packsOf())];
  expect(versions).toHaveLength(warm.length * VIDEOS.length);

  let hits = 0;
  const property = fc.asyncProperty(crowds, async (crowd) => {
    hits += (await Promise.all(crowd.visits.map((one) => visit(crowd, one)))).filter(isHit).length;
  });
  await fc.assert(property, { seed: 14, numRuns: 120, endOnFailure: true });
  expect(hits).toBeGreaterThan(10);

  await edge.settle();
  expect(await packsOf()).toEqual(expect.arrayContaining(versions));
  // Whoever came first, it is the real video that ends up cached.
  for (const site of cold.filter(({ gate }) => gate !== 'cookie' && gate !== 'address')) {
    await eventually(async () => isHit(await plainVisit(site, 'film.mp4', bert))).toBe(true);
    await eventually(async () => {
      for (const name of ['master.m3u8', 'media.m3u8']) await plainVisit(site, name, bert);
      return isHit(await plainVisit(site, 's0.ts', bert));
    }).toBe(true);
  }
});
