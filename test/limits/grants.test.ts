import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, it } from 'vitest';
import { GRANT_MS } from '../../worker/edge/grants.ts';
import { useEdge } from '../support/edge.ts';
import { startMarkingOrigin } from '../support/marking-origin.ts';
import { until, viewerOf } from '../support/titles.ts';

const origin = await startMarkingOrigin();
afterAll(() => origin.close());
const vars = { IGNORE_QUERY: 'sig', POLICY: 'uniseg-fsjs' };
const [edge, trusting] = await Promise.all([
  useEdge({ origin: origin.url, vars }),
  useEdge({ origin: origin.url, vars: { ...vars, TOKEN_SCOPE: 'title' } }),
]);
origin.accepted.add('anna');

/** A viewer's first segment, after which the origin takes their token back. */
async function revokedSegment(token) {
  const { pathOf } = origin.addFolder(`/${token}`);
  await edge.warm(pathOf('master.m3u8', 'anna'));
  const path = pathOf('s4.ts', token);
  const statusFrom = async (address) => (await viewerOf(edge)(path, { 'cf-connecting-ip': address })).status;
  origin.accepted.add(token);
  await until(async () => expect((await viewerOf(edge)(pathOf('s4.ts', 'anna'))).cache).toBe('hit'));
  expect(await statusFrom('192.0.2.1')).toBe(200);
  origin.accepted.delete(token);
  return statusFrom;
}

it.concurrent("the origin's yes holds for one address", async () => {
  const statusFrom = await revokedSegment('bert');
  expect([await statusFrom('192.0.2.1'), await statusFrom('192.0.2.2')]).toEqual([200, 403]);
});

it.concurrent("the origin's yes runs out", async () => {
  const statusFrom = await revokedSegment('cleo');
  await sleep(GRANT_MS);
  expect(await statusFrom('192.0.2.1')).toBe(403);
});

it.concurrent('a yes for a whole title is asked for again behind a reply, halfway through', async () => {
  const { pathOf, segments } = origin.addFolder('/renewed');
  await trusting.warm(pathOf('master.m3u8', 'anna'));
  origin.accepted.add('dora');
  const viewer = viewerOf(trusting);
  const asks = () => segments.flatMap(({ requests }) => requests.filter(({ url }) => url.includes('sig=dora')));
  for (const name of ['s0.ts', 's4.ts']) expect((await viewer(pathOf(name, 'dora'))).cache).toBe('hit');
  expect(asks()).toHaveLength(1);
  await sleep(GRANT_MS / 2);
  expect((await viewer(pathOf('s4.ts', 'dora'))).cache).toBe('hit');
  await until(async () => expect(asks()).toMatchObject([{ range: { end: 1 } }, { range: { end: 1 } }]));
});
