import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { compressGaps, mapOnto } from '../../../loadgen/trace/reshape.ts';
import { median } from '../../../scripts/bench/benchmark.ts';
import { brokenPromises, seeksOf } from '../../support/traces.ts';

const corpus = process.env.SNAPSEEK_CORPUS;

describe.skipIf(!corpus).each([
  {
    name: 'lancaster-vod',
    videos: 4,
    sessions: 1080,
    seeks: 7655,
    most: 144,
    forward: 60,
    busiest: ['cheese', 533, 2973],
  },
  {
    name: 'seidel-scm-lectures',
    videos: 12,
    sessions: 724,
    seeks: 4601,
    most: 747,
    forward: 23,
    busiest: ['scm_capacity_planing', 205, 1914],
  },
])('$name', ({ name, videos, sessions, seeks, most, forward, busiest }) => {
  const read = () => readTrace(join(corpus, 'traces', name, 'events.csv'));

  test('has the counts that its source gives', async () => {
    const workload = await read();
    const all = [...workload.sessions];
    const ofBusiest = all.filter(({ video }) => video === busiest[0]);
    expect([workload.catalogue.length, all.length, all.flatMap(seeksOf).length]).toEqual([videos, sessions, seeks]);
    expect([ofBusiest.length, ofBusiest.flatMap(seeksOf).length]).toEqual(busiest.slice(1));
    expect(Math.max(...all.map((session) => seeksOf(session).length))).toBe(most);
    const distances = all.flatMap(seeksOf).map(({ from, to }) => to - from);
    // The source leaves out seeks with no logged position, and these are filled in.
    expect(Math.abs(median(distances.filter((distance) => distance > 0)) - forward)).toBeLessThan(5);
  });

  test('is sound as read, and on a minute-long clip with its gaps compressed', async () => {
    const workload = await read();
    const replay = compressGaps(mapOnto(workload, [{ video: '/clip.mp4', duration: 60, bitrate: 1e6 }]), 1);
    expect([brokenPromises(workload), brokenPromises(replay)]).toEqual([[], []]);
    expect([...replay.sessions].at(-1).startsAt).toBeLessThan(sessions);
  });
});
