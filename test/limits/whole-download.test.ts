import { expect, onTestFinished, test } from 'vitest';
import { openStrictEdge } from '../support/edge.ts';
import { startScriptedOrigin } from '../support/scripted-origin.ts';

const SIZE = 10e9;

test('a whole 10 GB download over more pieces than it may read stays within 1,000 calls', {
  timeout: 400_000,
}, async () => {
  const origin = await startScriptedOrigin();
  const vars = { POLICY: 'uniseg-fsjs', PREFIX_PERCENT: '1', CACHE_BUDGET: '160MB', LOG_LEVEL: 'off' };
  const edge = await openStrictEdge({ origin: origin.url, vars });
  onTestFinished(() => Promise.all([edge.close(), origin.close()]));
  const file = origin.add({ size: SIZE });
  await edge.warm(file.path);
  // Each piece and the gap after it cost a call each.
  expect((await edge.stats()).pieces).toBeGreaterThan(500);

  await edge.platform({ newIsolate: true });
  const response = await fetch(edge.url + file.path, { headers: { range: 'bytes=0-' } });
  let position = 0;
  let wrong = 0;
  for await (const chunk of response.body) {
    if (!file.slice(position, position + chunk.length).equals(chunk)) wrong++;
    position += chunk.length;
  }
  expect({ position, wrong }).toEqual({ position: SIZE, wrong: 0 });
  const { mostCalls, violations } = await edge.seen();
  expect(violations).toEqual([]);
  expect(mostCalls).toBeLessThanOrEqual(1000);
  expect((await edge.stats()).bytesServed.r2).toBeGreaterThan(0);
});
