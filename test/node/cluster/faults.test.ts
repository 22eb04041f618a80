import { copyFile, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { digest, openCluster, SHORT_CLIP, SRC } from '../../support/cluster.ts';
import { eventually } from '../../support/edge.ts';

describe('a cluster in trouble', () => {
  it('serves players and timetables past hung replicas and a hung head', async () => {
    const cluster = await openCluster(SHORT_CLIP, { STORAGE_TIMEOUT: '300ms', CLUSTER_RATE_WINDOW: '1d' });
    const { edge, file, control, download } = cluster;
    await cluster.takeIn();
    const isSeated = async () => (await (await cluster.ask()).json()).segments?.some(({ replica }) => replica !== null);
    await eventually(isSeated).toBe(true);

    for (const name of ['weur', 'weur/0', 'weur/1', 'weur/2']) await control('fault', { name, fault: 'hung' });
    expect(digest(await download(SRC))).toBe(digest(file));
    const { segments } = await cluster.timetable();
    expect(segments.map(({ replica }) => replica)).toEqual([null, null, null]);
    expect(digest(Buffer.concat(await Promise.all(segments.map(({ url }) => download(url)))))).toBe(digest(file));
    await eventually(async () => Object.keys((await edge.stats()).bypasses)).toEqual(
      expect.arrayContaining(['replica-slow', 'head-slow']),
    );
  });

  it("makes a dead replica's copies anew, and remembers them through a crash of the head", async () => {
    const cluster = await openCluster(SHORT_CLIP, { CLUSTER_RATE_WINDOW: '1s' });
    await cluster.takeIn();
    await cluster.control('fault', { name: 'weur/2', fault: 'down' });
    const onTheLiving = async () => (await cluster.holders()).map((ids) => ids.length === 1 && ids[0] !== 2);
    await eventually(onTheLiving).toEqual([true, true, true]);
    await cluster.control('crash', { name: 'weur' });
    expect(await onTheLiving()).toEqual([true, true, true]);
  });

  it('follows a change of the file, never mixes versions, and lets go on a purge', async () => {
    const cluster = await openCluster(SHORT_CLIP, { REVALIDATE_AFTER: '0s', CLUSTER_RATE_WINDOW: '1d' });
    const { edge, download, total } = cluster;
    await cluster.takeIn();
    const { segments } = await cluster.timetable();

    await copyFile(await makeClip({ ...SHORT_CLIP, seed: 2 }), cluster.path);
    const changed = await readFile(cluster.path);
    await eventually(async () => {
      const received = digest(await download(SRC));
      expect([digest(cluster.file), digest(changed)]).toContain(received);
      return received === digest(changed) && (await total('storedBytes'));
    }).toBe(changed.length);
    expect((await fetch(edge.url + segments[0].url)).status).toBe(410);

    await edge.purge({ prefix: '/' });
    expect(await total('storedBytes')).toBe(0);
  });

  it('makes only the copies that fit the budget, and says when a video has no room', async () => {
    const cluster = await openCluster(SHORT_CLIP, { CLUSTER_REPLICA_BUDGET: '1.5MB' });
    const { segments } = await cluster.takeIn({ rate: '1/s' });
    expect(segments.map(({ wanted, replicas }) => wanted > 3 && replicas.length)).toEqual([1, 1, 1]);

    await copyFile(cluster.path, join(dirname(cluster.path), 'second.mp4'));
    const refused = await cluster.edge.admin('cluster', { src: '/second.mp4', wait: '1' }, 'POST');
    expect((await refused.json()).error).toContain('CLUSTER_REPLICA_BUDGET');
    for (const { storedBytes } of (await cluster.region()).replicas) expect(storedBytes).toBeLessThanOrEqual(1.5e6);
  });
});
