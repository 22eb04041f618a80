import { describe, expect, it } from 'vitest';
import { digest, openCluster, SHORT_CLIP, SRC } from '../../support/cluster.ts';
import { eventually } from '../../support/edge.ts';

/** Arrivals count for almost nothing, so that each segment stays at its one copy. */
const ONE_COPY = { CLUSTER_RATE_WINDOW: '1d' };

describe('/_/schedule', () => {
  it('gives URLs that bring the whole file from the replicas, and frees each slot when its bytes are sent', async () => {
    const cluster = await openCluster(SHORT_CLIP, ONE_COPY);
    const { origin, file, download, total } = cluster;
    await cluster.takeIn();
    await cluster.edge.settled();
    const { delay, opening, segments } = await cluster.timetable({ channels: 3 });
    expect({ delay, opening }).toEqual({ delay: 0, opening: [] });
    expect(segments.map(({ replica }) => replica).sort()).toEqual([0, 1, 2]);
    expect(await total('reservations')).toBe(3);

    const requests = origin.requests;
    expect(digest(Buffer.concat(await Promise.all(segments.map(({ url }) => download(url)))))).toBe(digest(file));
    expect(origin.requests).toBe(requests);
    expect(await total('reservations')).toBe(0);

    const { url, start, end } = segments[1];
    const part = await fetch(cluster.edge.url + url, { headers: { range: 'bytes=10-19' } });
    expect([part.status, part.headers.get('content-range')]).toEqual([206, `bytes 10-19/${end - start}`]);
    expect(Buffer.from(await part.arrayBuffer())).toEqual(file.subarray(start + 10, start + 20));
    const head = await fetch(cluster.edge.url + url, { method: 'HEAD' });
    expect(head.headers.get('content-length')).toBe(`${end - start}`);
  });

  it("begins at a seek's keyframe, within the viewer's channels, in place of the earlier timetable", async () => {
    const cluster = await openCluster({ ...SHORT_CLIP, format: 'mp4-moov-last' }, ONE_COPY);
    await cluster.takeIn();
    const { ticket } = await cluster.timetable();
    const { delay, opening, segments } = await cluster.timetable({ t: 51, channels: 1, replaces: ticket });
    expect(delay).toBe(0);
    expect(segments.map(({ time, fetchAt }) => [Math.round(time), Math.round(fetchAt)])).toEqual([
      [50, 0],
      [80, 30],
    ]);
    expect(await cluster.total('reservations')).toBe(2);
    expect((await cluster.download(opening.at(-1).url)).includes('moov')).toBe(true);
    expect(digest(await cluster.download(segments[0].url))).toBe(
      digest(cluster.file.subarray(segments[0].start, segments[0].end)),
    );

    await fetch(
      cluster.edge.route('schedule', { src: SRC, ticket: new URLSearchParams(segments[0].url).get('ticket') }),
      { method: 'DELETE' },
    );
    expect(await cluster.total('reservations')).toBe(0);
  });

  it('books no channel twice for viewers who come at once, and turns the rest away with Retry-After', async () => {
    const vars = { ...ONE_COPY, CLUSTER_CHANNELS: '4', CLUSTER_MAX_DELAY: '300s' };
    const cluster = await openCluster({ ...SHORT_CLIP, seconds: 600 }, vars);
    await cluster.takeIn();
    const replies = await Promise.all(Array.from({ length: 16 }, (_, viewer) => cluster.ask({}, `192.0.2.${viewer}`)));
    const booked = await Promise.all(replies.filter(({ ok }) => ok).map((reply) => reply.json()));

    // Segments last 200 s: four viewers can start now, four after those, and the rest would wait 400 s.
    expect(booked.length).toBeGreaterThan(4);
    expect(booked.length).toBeLessThanOrEqual(8);
    const slots = booked.flatMap(({ segments }) => segments);
    const together = Map.groupBy(slots, ({ replica, fetchAt }) => `${replica} ${Math.round(fetchAt / 200)}`);
    expect(Math.max(...Array.from(together.values(), ({ length }) => length))).toBe(4);
    expect(await cluster.total('reservations')).toBe(slots.length);
    const refused = replies.filter(({ ok }) => !ok);
    expect(refused.map(({ status }) => status)).toEqual(refused.map(() => 503));
    expect(Math.max(...refused.map(({ headers }) => Number(headers.get('retry-after'))))).toBeGreaterThan(30);
  });

  it('lets one caller, or one IPv6 network, hold only its share', async () => {
    const cluster = await openCluster(SHORT_CLIP, { ...ONE_COPY, CLUSTER_CHANNELS: '8', CLUSTER_MAX_DELAY: '0s' });
    await cluster.takeIn();
    const statuses = [];
    for (const caller of ['2001:db8::1', '2001:db8:0:0:1::2', '2001:db8::3', '2001:db8:0:1::1']) {
      statuses.push((await cluster.ask({}, caller)).status);
    }
    expect(statuses).toEqual([200, 200, 503, 200]);
  });

  it('gives a timetable with no slots for a video that is not held, and takes it in when enough ask', async () => {
    const cluster = await openCluster(SHORT_CLIP, { CLUSTER_INTAKE_RATE: '1/min', CLUSTER_RATE_WINDOW: '150s' });
    const { delay, segments } = await cluster.timetable();
    expect([delay, ...segments.map(({ replica }) => replica)]).toEqual([0, null, null, null]);
    const parts = await Promise.all(segments.map(({ url }) => cluster.download(url)));
    expect(digest(Buffer.concat(parts))).toBe(digest(cluster.file));
    expect(await cluster.region()).toMatchObject({ videos: [], replicas: [] });

    for (let viewer = 0; viewer < 3; viewer++) await cluster.ask();
    await eventually(async () => (await cluster.holders())?.every(({ length }) => length > 0)).toBe(true);
  });
});
