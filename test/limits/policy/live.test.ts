import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { POLICY_NAMES } from '../../../worker/policy/settings.ts';
import { eventually, openEdge } from '../../support/edge.ts';
import { scratchFolder } from '../../support/traces.ts';

const catalogue = ['/a.mp4', '/b.mp4', '/c.mp4'].map((video) => ({ video, duration: 60, bitrate: 300_000 }));
const origin = await startOrigin({ catalogue });
afterAll(() => origin.close());

async function edgeWith(vars, stateDir) {
  const edge = await openEdge({ origin: origin.url, vars, stateDir });
  onTestFinished(() => edge.close().catch(() => {}));
  return edge;
}

async function read(edge, path) {
  const reply = await fetch(edge.url + path, {
    headers: { range: 'bytes=0-19999', 'user-agent': crypto.randomUUID() },
  });
  return { status: reply.headers.get('cache-status'), bytes: Buffer.from(await reply.arrayBuffer()) };
}

const expectHit = (edge, path) => eventually(async () => (await read(edge, path)).status).toBe('Snapseek; hit');
const holdings = async (edge) => (await edge.videos()).map(({ src, kept }) => ({ src, kept }));

test.for(POLICY_NAMES)(
  '%s learns from plays in the Ledger, and evicts by what it knew before a restart',
  async (POLICY) => {
    const stateDir = scratchFolder();
    const first = await edgeWith({ POLICY }, stateDir);
    await expectHit(first, '/a.mp4');
    await first.settled();
    await first.close();

    const second = await edgeWith({ POLICY, CACHE_BUDGET: '1kB' }, stateDir);
    await eventually(async () => (await second.stats()).storedBytes).toBe(0);
    await eventually(second.r2Objects).toEqual([]);
  },
);

test('a full cache passes through every policy with no piece lost or read again', async () => {
  const stateDir = scratchFolder();
  const filled = await edgeWith({ POLICY: 'expseg-fsjs' }, stateDir);
  for (const { video } of catalogue) await filled.warm(video);
  await filled.settled();
  const { storedBytes } = await filled.stats();
  const [kept, pieces] = [await holdings(filled), await filled.r2Objects()];
  await filled.close();
  const requests = origin.requests;

  for (const POLICY of POLICY_NAMES) {
    const edge = await edgeWith({ POLICY, CACHE_BUDGET: String(storedBytes) }, stateDir);
    await edge.settled();
    expect(await edge.stats()).toMatchObject({ policy: POLICY, storedBytes });
    expect([await holdings(edge), await edge.r2Objects()], POLICY).toEqual([kept, pieces]);
    await edge.close();
  }
  expect(origin.requests).toBe(requests);
});
