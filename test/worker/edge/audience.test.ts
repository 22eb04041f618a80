import { expect, test } from 'vitest';
import { Audience } from '../../../worker/edge/audience.ts';
import { WaitingDemand } from '../../../worker/ledger/waiting-demand.ts';

const from = (address) => new Request('https://edge.test/', { headers: { 'cf-connecting-ip': address } });

test("a viewer's start counts once, and one address's plays only as far as it watches", () => {
  const audience = new Audience();
  const counts = (address, viewer, isStart) => !audience.isRepeat(from(address), '/a.mp4', viewer, isStart);
  expect([counts('a', 'one', true), counts('a', 'one', true), counts('a', 'one', false)]).toEqual([true, false, true]);

  const madeUp = (count) => Array.from({ length: count }, () => counts('b', crypto.randomUUID(), true)).filter(Boolean);
  expect(madeUp(100)).toHaveLength(16);
  audience.sent(from('b'), '/a.mp4', 10 * 32_768);
  expect(madeUp(100)).toHaveLength(10);
  expect(counts('c', 'another', true)).toBe(true);
});

test('waiting demand weighs paths by their length, and keeps room for viewers', () => {
  const waiting = new WaitingDemand();
  for (let at = 0; at < 1000; at++) waiting.add({ type: 'asked', key: `/${at}${'a'.repeat(4000)}` });
  expect(waiting.size).toBeLessThan(50);

  const read = (source) => ({ type: 'read', key: '/a.mp4', source, offset: 0, keptUntil: 0 });
  for (const source of ['/a.mp4?sig=good', '/a.mp4?sig=bad']) waiting.add(read(source));
  waiting.remove('/a.mp4', '/a.mp4?sig=bad');
  expect(waiting.mostWanted(true, () => false)).toEqual({ key: '/a.mp4', source: '/a.mp4?sig=good' });
});
