import { expect, test } from 'vitest';
import { describeSize, sizeTest } from '../../../loadgen/k6/sizing.ts';
import { whyNotK6 } from '../../../loadgen/k6/version.ts';
import { evenIndex } from '../../../worker/media/even-index.ts';
import { visit } from '../../support/load/rig.ts';

const index = evenIndex({ duration: 600, size: 600e5, interval: 2, openingBytes: 500 });

/** Viewers who arrive evenly and stay for five minutes. */
function sizeOf({ sessionCount, perSecond, speed = 1 }) {
  const stay = visit('/a.mp4', { at: 300, event: 'stop' });
  const sessions = Array.from({ length: sessionCount }, (_, at) => ({ ...stay, startsAt: at / perSecond }));
  const videos = new Map([['/a.mp4', { kind: 'file', path: '/a.mp4', index }]]);
  return sizeTest({ sessions, sessionCount, videos, settings: { speed, buffer: 30 } });
}

test.each([1, 10])('10,000 viewers at once take little more than 10,000 VUs at speed %i', (speed) => {
  const { vus } = sizeOf({ sessionCount: 40_000, perSecond: 10_000 / 300, speed });
  expect(vus).toBeGreaterThan(10_000);
  expect(vus).toBeLessThan(11_500);
});

test('viewers whose transfers cannot keep up with a speed-up overlap more, and each gets a VU', () => {
  const few = { sessionCount: 1000, perSecond: 0.1 };
  expect([sizeOf(few).vus < 70, sizeOf({ ...few, speed: 10_000 }).vus]).toEqual([true, 1000]);
});

test('the advice names several machines only when one may not hold the test', () => {
  const size = sizeOf({ sessionCount: 10_000, perSecond: 1000 });
  expect(describeSize(size, 128e9)).toMatch(
    /^k6 will make 10000 VUs, which take about 10.* GB to 60.* GB of memory\.$/,
  );
  expect(describeSize(size, 16e9)).toMatch(/This machine has 16 GB\. Share .* among 5 such machines/);
});

test.each([
  ['k6 v0.57.0', false],
  ['k6 v1.0.0', true],
  ['k6.exe v2.3.0', true],
  ['k6 v10.0.0-rc1', true],
  [undefined, false],
])('%s can run the script: %s', (k6, can) => {
  expect(whyNotK6(k6) === undefined).toBe(can);
});
