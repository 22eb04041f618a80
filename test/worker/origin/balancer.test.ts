import { expect, test } from 'vitest';
import { Balancer } from '../../../worker/origin/balancer.ts';

const NOW = 1_000_000;

function measured(answers) {
  const balancer = new Balancer(Object.keys(answers));
  for (const [origin, { delay, load }] of Object.entries(answers)) {
    balancer.began(origin, NOW);
    balancer.answered(origin, delay, load);
    balancer.ended(origin);
  }
  return balancer;
}

test('reported load decides where every origin reports it, and delay where not', () => {
  expect(measured({ a: { delay: 10, load: 0.9 }, b: { delay: 90, load: 0.2 } }).ranked(NOW)).toEqual(['b', 'a']);
  expect(measured({ a: { delay: 10, load: 0.9 }, b: { delay: 90 } }).ranked(NOW)).toEqual(['a', 'b']);
});

test('work in flight sends requests to a slower origin', () => {
  const balancer = measured({ a: { delay: 10 }, b: { delay: 25 } });
  balancer.began('a', NOW);
  expect(balancer.ranked(NOW)[0]).toBe('a');
  balancer.began('a', NOW);
  expect(balancer.ranked(NOW)[0]).toBe('b');
});

test('a failing origin is set aside for longer each time, and then tried again', () => {
  const balancer = measured({ a: { delay: 10 }, b: { delay: 90 } });
  balancer.failed('a', NOW, false);
  expect([NOW + 999, NOW + 1000].map((now) => balancer.ranked(now)[0])).toEqual(['b', 'a']);
  balancer.failed('a', NOW + 1000, false);
  expect([NOW + 2999, NOW + 3000].map((now) => balancer.ranked(now)[0])).toEqual(['b', 'a']);
});

test('an origin left unused is measured again', () => {
  const balancer = measured({ a: { delay: 10 }, b: { delay: 90 } });
  balancer.began('a', NOW + 10_500);
  expect(balancer.ranked(NOW + 11_000)[0]).toBe('b');
});

test('an only origin that keeps timing out is not waited for, but one that gives errors is still asked', () => {
  const [hanging, erring] = [measured({ a: { delay: 10 } }), measured({ a: { delay: 10 } })];
  for (let count = 0; count < 3; count++) {
    hanging.failed('a', NOW, true);
    erring.failed('a', NOW, false);
  }
  expect([hanging.ranked(NOW), hanging.ranked(NOW + 1000), erring.ranked(NOW)]).toEqual([[], ['a'], ['a']]);
});
