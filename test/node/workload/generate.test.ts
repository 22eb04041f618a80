import { describe, expect, test } from 'vitest';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { median } from '../../../scripts/bench/benchmark.ts';
import { brokenPromises, seeksOf } from '../../support/traces.ts';

const sessionsOf = (parameters) => [...generateWorkload(parameters).sessions];
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const shareOf = (items, holds) => items.filter(holds).length / items.length;
const gapsIn = (times) => times.slice(1).map((time, at) => time - times[at]);
const playsByVideo = (sessions) =>
  [...Map.groupBy(sessions, ({ video }) => video)]
    .map(([video, plays]) => ({ video, plays: plays.length }))
    .sort((a, b) => b.plays - a.plays);

/** The least-squares slope of log plays on log rank. */
function zipfExponent(sessions) {
  const points = playsByVideo(sessions).map(({ plays }, at) => [Math.log(at + 1), Math.log(plays)]);
  const [meanX, meanY] = [0, 1].map((axis) => mean(points.map((point) => point[axis])));
  return -mean(points.map(([x, y]) => (x - meanX) * (y - meanY))) / mean(points.map(([x]) => (x - meanX) ** 2));
}

const usual = sessionsOf({ sessions: 50_000 });

describe('seeds', () => {
  test('give the same sessions on every pass, and others for another seed', () => {
    const { sessions } = generateWorkload({ sessions: 50 });
    expect([[...sessions], [...sessions]]).toEqual([usual.slice(0, 50), usual.slice(0, 50)]);
    expect(sessionsOf({ sessions: 50, seed: 2 })).not.toEqual(usual.slice(0, 50));
  });

  test('keep the arrivals when the viewers change', () => {
    const arrivals = (sessions) => sessions.map(({ startsAt, video }) => [startsAt, video]);
    expect(arrivals(sessionsOf({ sessions: 50, seeks: 1 }))).toEqual(arrivals(usual.slice(0, 50)));
  });
});

describe('arrivals and popularity', () => {
  test('the Zipf exponent can be recovered', () => {
    expect(Math.abs(zipfExponent(usual) - 0.733)).toBeLessThan(0.02);
    expect(Math.abs(zipfExponent(sessionsOf({ sessions: 50_000, zipf: 1.1, seeks: 0 })) - 1.1)).toBeLessThan(0.02);
  });

  test.each([0.5, 20])('arrivals are Poisson at %d a second', (arrivals) => {
    const gaps = gapsIn(sessionsOf({ sessions: 30_000, arrivals, seeks: 0 }).map(({ startsAt }) => startsAt));
    expect(Math.abs(mean(gaps) * arrivals - 1)).toBeLessThan(0.02);
    for (const multiple of [1, 3])
      expect(Math.abs(shareOf(gaps, (gap) => gap > multiple / arrivals) - Math.exp(-multiple))).toBeLessThan(0.015);
  });

  test('80/20 gives a fifth of the videos four fifths of the plays', () => {
    const top = playsByVideo(sessionsOf({ skew: { plays: 0.8, videos: 0.2 }, seeks: 0 })).slice(0, 20);
    expect(Math.abs((mean(top.map(({ plays }) => plays)) * 20) / 10_000 - 0.8)).toBeLessThan(0.015);
  });

  test('a flash crowd multiplies the rate while it lasts, for one video that was cold', () => {
    const sessions = sessionsOf({ arrivals: 1, seeks: 0, flashCrowds: [{ at: 2000, lasts: 1000, factor: 5 }] });
    const from = (start) => sessions.filter(({ startsAt }) => startsAt >= start && startsAt < start + 1000);
    expect([1000, 2000, 3000].map((start) => Math.round(from(start).length / 1000))).toEqual([1, 5, 1]);
    const [rushed] = playsByVideo(from(2000));
    expect(rushed.plays / from(2000).length).toBeCloseTo(0.8, 1);
    expect(shareOf(from(1000), ({ video }) => video === rushed.video)).toBeLessThan(0.02);
  });

  test('each shift brings a new leader and moves the last one to second', () => {
    const sessions = sessionsOf({ sessions: 15_000, arrivals: 1, seeks: 0, shiftEvery: 5000 });
    const [first, second, third] = [0, 1, 2].map((period) =>
      playsByVideo(sessions.filter(({ startsAt }) => Math.floor(startsAt / 5000) === period)).map(({ video }) => video),
    );
    expect([second[1], third[1]]).toEqual([first[0], second[0]]);
    expect(first.indexOf(second[0])).toBeGreaterThan(20);
  });

  test('lengths spread about their median', () => {
    const lengths = generateWorkload({ videos: 4000, videoLength: 600, lengthSpread: 0.5 }).catalogue.map(
      ({ duration }) => duration,
    );
    expect(median(lengths) / 600).toBeCloseTo(1, 1);
    expect(Math.sqrt(mean(lengths.map((length) => Math.log(length / 600) ** 2)))).toBeCloseTo(0.5, 1);
  });
});

describe('viewers match the published figures', () => {
  const seeks = usual.flatMap(seeksOf);
  const moves = seeks.map(({ from, to }) => Math.round((to - from) * 1000) / 1000);
  const actions = usual.flatMap((session) => session.actions.slice(1, -1));
  const percent = (count) => (100 * count) / actions.length;
  const countOf = (name) => actions.filter(({ event }) => event === name).length;
  const gaps = usual.flatMap((session) => gapsIn(seeksOf(session).map(({ at }) => at)));

  test.each([
    ['seeks in a session', seeks.length / usual.length, 8.98, 0.3],
    ['pauses, percent of actions', percent(countOf('pause')), 17.18, 0.5],
    ['resumes', percent(countOf('play')), 13.96, 0.5],
    // A skip that would leave the video lands elsewhere, so slightly fewer can be told by their size.
    ['forward skips', percent(moves.filter((move) => move === 10 || move === 60).length), 24.9, 1.5],
    ['back skips', percent(moves.filter((move) => move === -10 || move === -60).length), 7.67, 1.5],
    ['median forward distance', median(moves.filter((move) => move > 0)), 60, 1],
    ['median seconds between seeks', median(gaps), Math.exp(1.2886), 0.2],
    ['share who finish', shareOf(usual, (session) => session.actions.at(-1).from === 3600), 0.2, 0.01],
  ])('%s', (_, measured, published, tolerance) => {
    expect(Math.abs(measured - published)).toBeLessThan(tolerance);
  });

  test('hot spots take their share of the seeks, and none without them', () => {
    const toTopTargets = (sessions) => {
      const targets = sessions
        .filter(({ video }) => video === 'video-1')
        .flatMap(seeksOf)
        .map(({ to }) => ({ video: to }));
      return (
        (mean(
          playsByVideo(targets)
            .slice(0, 15)
            .map(({ plays }) => plays),
        ) *
          15) /
        targets.length
      );
    };
    expect(Math.abs(toTopTargets(usual) - 21.9 / 68.84)).toBeLessThan(0.03);
    expect(toTopTargets(sessionsOf({ hotSpots: 0 }))).toBeLessThan(0.04);
  });

  test('a burst repeats its control', () => {
    const isSkip = ({ from, to }) => [10, 60].includes(Math.round((to - from) * 1000) / 1000);
    const afterSkips = usual
      .map(seeksOf)
      .flatMap((own) =>
        own.slice(1).flatMap((seek, at) => (isSkip(own[at]) ? [{ seek, gap: seek.at - own[at].at }] : [])),
      );
    const skipsAgain = (inBurst) =>
      shareOf(
        afterSkips.filter(({ gap }) => gap <= 5 === inBurst),
        ({ seek }) => isSkip(seek),
      );
    expect(skipsAgain(true)).toBeGreaterThan(0.95);
    expect(skipsAgain(false)).toBeLessThan(0.4);
  });
});

test.each([
  [{}],
  [{ videos: 1, videoLength: 1, skew: { plays: 0.8, videos: 0.2 }, shiftEvery: 1 }],
  [{ videoLength: 20, lengthSpread: 2, seeks: 50, finish: 1 }],
  [
    {
      finish: 0,
      hotSpots: 1,
      flashCrowds: [
        { at: 0, lasts: 50, factor: 9 },
        { at: 10, lasts: 5, factor: 2 },
      ],
    },
  ],
])('sessions are sound for %j', (parameters) => {
  expect(brokenPromises(generateWorkload({ sessions: 500, ...parameters }))).toEqual([]);
});
