import { expect, onTestFinished, test } from 'vitest';
import { withStoreDelay } from '../../cli/stack/distance.ts';
import { seededRandom } from '../../loadgen/random.ts';
import { checkedRead } from '../../scripts/soak/checked-read.ts';
import { BUDGET_BYTES, startStage } from '../../scripts/soak/stage.ts';
import { until } from '../../scripts/stack/until.ts';

test.each([
  ['mid-fill, with pieces written that the Ledger has not heard of', 'PIECES', 'put', 'hang-after'],
  ['mid-fill, with pieces kept that no manifest names', 'MANIFESTS', 'put', 'hang-before'],
  ['mid-eviction, with pieces still to delete', 'PIECES', 'delete', 'hang-before'],
  ['mid-eviction, with pieces gone that the Ledger still counts', 'PIECES', 'delete', 'hang-after'],
])('killed %s, the edge comes back right', async (_, binding, method, effect) => {
  const stage = await startStage(seededRandom(1), {
    locations: 1,
    isolates: 1,
    distance: { ...withStoreDelay(0), near: 0, kvTimeScale: 0 },
    vars: { STORAGE_TIMEOUT: '30s', ORIGIN_TIMEOUT: '30s' },
  });
  onTestFinished(stage.close);
  const videos = stage.files.filter(({ path }) => /^\/v\d/.test(path));
  await stage.edge.warm(videos[0].path);

  await stage.edge.setFaults([{ binding, method, effect, share: 1 }]);
  // Together they are over the budget. The kill cuts the warming short.
  const warming = Promise.allSettled(videos.map(({ path }) => stage.edge.warm(path)));
  await until('the Ledger is caught in the act', async () => (await stage.edge.report()).struck > 0);
  expect(await stage.edge.bytesInR2()).toBeLessThanOrEqual(BUDGET_BYTES);
  await stage.crash();
  await warming;

  const { edge } = stage;
  for (const { path, versions } of videos) {
    expect(await checkedRead(edge.url + path, versions.slice(0, 1), {})).toMatchObject({ kind: 'right' });
    expect(await edge.bytesInR2()).toBeLessThanOrEqual(BUDGET_BYTES);
  }
  const { path, versions } = videos.at(-1);
  await edge.warm(path);
  expect(await checkedRead(edge.url + path, versions.slice(0, 1), {})).toMatchObject({ kind: 'right', cached: true });
  await until(
    'R2 holds just what the Ledger counts',
    async () => (await edge.bytesInR2()) === (await edge.stats()).storedBytes,
  );

  await edge.purge('/');
  await until('no piece is left behind', async () => (await edge.bytesInR2()) === 0);
});
