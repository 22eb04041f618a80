import { expect, test } from 'vitest';
import { inTurns } from '../../../worker/ledger/turns.ts';

const events = Array.from({ length: 1200 }, (_, at) => ({ key: `/${at % 3}.mp4`, at }));

test('videos that are played alike end a batch alike, each with its own events in order', () => {
  const ordered = inTurns(events);
  expect(new Set(ordered.slice(-12).map(({ key }) => key)).size).toBe(3);
  expect(Map.groupBy(ordered, ({ key }) => key)).toEqual(Map.groupBy(events, ({ key }) => key));
});

test("within a round, a video's events come together", () => {
  const firstRound = inTurns(events).slice(0, 12);
  expect(firstRound.map(({ key }) => key[1]).join('')).toBe('000011112222');
});
