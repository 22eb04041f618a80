import { describe, expect, it } from 'vitest';
import { beginDownload, digest, HEAVY_CLIP, openCluster, SHORT_CLIP, SRC } from '../../support/cluster.ts';
import { eventually } from '../../support/edge.ts';

const crowd = (size, visit) => Promise.all(Array.from({ length: size }, (_, viewer) => visit(viewer)));
const as = (viewer) => ({ 'user-agent': `viewer ${viewer}`, range: 'bytes=0-' });

/** What is near comes before a replica, so a stalled download must not end up waiting in it. */
const LITTLE_NEAR = { CACHE_BUDGET: '1MB' };

describe('a flash crowd', { timeout: 300_000 }, () => {
  it('raises the copies, never passes k streams on a replica, and loses no byte when a replica dies', async () => {
    const cluster = await openCluster(HEAVY_CLIP, {
      CLUSTER_INTAKE_RATE: '1/h',
      CLUSTER_RATE_WINDOW: '2min',
      ...LITTLE_NEAR,
    });
    const { edge, file, control, holders, total, region } = cluster;
    await edge.warm(SRC);
    await cluster.download(SRC, { range: 'bytes=0-9999' });
    await eventually(async () => (await holders())?.flat().sort()).toEqual([0, 1, 2]);

    // 60 arrivals in a window of 120 s make 30 viewers of a 60 s video: f = 15, 8, 5, and there are 3 replicas.
    await crowd(60, (viewer) => cluster.download(SRC, { ...as(viewer), range: 'bytes=0-9999' }));
    await eventually(async () => (await holders()).map(({ length }) => length)).toEqual([3, 3, 3]);

    // The Worker learns of the new copies a little after the head.
    const before = (await region()).replicas;
    await eventually(async () => {
      await cluster.download(SRC, { range: 'bytes=10000000-10009999' });
      return (await region()).replicas.every(({ id, servedStreams }) => servedStreams > before[id].servedStreams);
    }).toBe(true);

    const downloads = await crowd(8, (viewer) => beginDownload(edge.url + SRC, as(100 + viewer)));
    await eventually(async () => (await region()).replicas.map(({ streams }) => streams)).toEqual([2, 2, 2]);
    await eventually(() => total('refusedStreams')).toBeGreaterThan(0);
    const beforeCrash = await control('streams');

    await control('fault', { name: 'weur/1', fault: 'down' });
    await control('crash', { name: 'weur/1' });
    expect(await Promise.all(downloads.map(({ finish }) => finish()))).toEqual(downloads.map(() => digest(file)));

    expect(Object.values(beforeCrash).map(({ most }) => most)).toEqual([2, 2, 2]);
    expect(Object.values(await control('streams')).map(({ most }) => most)).toEqual([2, 2]);
    const { bytesServed, bypasses } = await edge.stats();
    expect(bytesServed.replica).toBeGreaterThan(file.length);
    expect(bypasses['replica-failed']).toBeGreaterThan(0);
    expect(await total('streams')).toBe(0);
  });

  it('lowers the copies as the crowd thins, and at last lets the video go', async () => {
    const cluster = await openCluster(SHORT_CLIP, { CLUSTER_INTAKE_RATE: '1/min', CLUSTER_RATE_WINDOW: '1s' });
    const pinned = await cluster.takeIn({ rate: '1/s' });
    expect(pinned.segments.map(({ replicas }) => replicas.length)).toEqual([3, 3, 3]);
    // The further copies came from the first ones, not from the origin.
    expect((await cluster.edge.stats()).fillBytes).toBeLessThan(1.5 * cluster.file.length);
    await cluster.takeIn();
    expect((await cluster.holders()).flat().sort()).toEqual([0, 1, 2]);
    expect(await cluster.total('storedBytes')).toBe(cluster.file.length);

    await cluster.takeIn({ for: '1s' }).catch(() => {});
    await eventually(() => cluster.total('storedBytes')).toBe(0);
    expect((await cluster.region()).videos).toEqual([]);
  });

  it('frees the channel of a viewer who leaves, and gives that of a walk-in to a viewer with a slot', async () => {
    const cluster = await openCluster(HEAVY_CLIP, { CLUSTER_REPLICAS: '1', CLUSTER_INTAKE_RATE: '1000/s' });
    const { edge, file, total } = cluster;
    await cluster.takeIn();
    const walkIn = (viewer) => beginDownload(edge.url + SRC, as(viewer));
    await cluster
      .timetable({}, 'first')
      .then(({ ticket }) => fetch(edge.route('schedule', { src: SRC, ticket }), { method: 'DELETE' }));
    const leaver = await walkIn(0);
    expect(await total('streams')).toBe(1);
    leaver.leave();
    await eventually(() => total('streams')).toBe(0);

    const walkIns = [await walkIn(1), await walkIn(2)];
    const third = await walkIn(3);
    expect(third.headers['server-timing']).not.toContain('replica');
    third.leave();
    const { segments } = await cluster.timetable({}, 'second');
    const seated = await beginDownload(edge.url + segments[0].url);
    expect(seated.headers['server-timing']).toContain('replica');
    for (const { finish } of [seated, ...walkIns]) expect(await finish()).toBe(digest(file));
    expect((await cluster.control('streams'))['weur/0'].most).toBe(2);
  });
});
