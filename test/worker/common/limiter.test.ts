import { expect, test } from 'vitest';
import { Limiter } from '../../../worker/common/limiter.ts';

test('a seventh call begins only when one of six has ended, well or badly', async () => {
  const connections = new Limiter(6);
  const begun = [];
  const call = () => new Promise((resolve, reject) => begun.push({ resolve, reject }));
  const calls = Array.from({ length: 8 }, () => connections.run(call).catch(() => {}));
  expect(begun).toHaveLength(6);
  begun[0].reject(new Error('refused'));
  await calls[0];
  expect(begun).toHaveLength(7);
  begun[1].resolve();
  await calls[1];
  expect(begun).toHaveLength(8);
});
