import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { checkedRead } from '../../../scripts/soak/checked-read.ts';
import { flatness } from '../../../scripts/soak/tally.ts';

const [one, two] = [randomBytes(300_000), randomBytes(300_000)];
const HALF = 150_000;

test.each([
  ['one version', 'right', (response) => response.end(two)],
  [
    'two versions joined',
    'wrong',
    (response) => response.end(Buffer.concat([one.subarray(0, HALF), two.subarray(HALF)])),
  ],
  ['a short reply that looks whole', 'wrong', (response) => response.end(one.subarray(0, HALF))],
  [
    'a reply that is cut off',
    'failed',
    (response) =>
      response.setHeader('content-length', one.length).write(one.subarray(0, HALF), () => response.destroy()),
  ],
  ['an error', 'failed', (response) => response.writeHead(502).end()],
])('the soak takes %s as %s', async (_, kind, answer) => {
  const origin = await startOrigin({
    intercept(_request, response) {
      answer(response);
      return true;
    },
  });
  onTestFinished(origin.close);
  expect(await checkedRead(origin.url, [one, two], {})).toMatchObject({ kind });
});

test('memory that climbs is not flat, and memory that fills and then saws is', () => {
  const judged = (bytesAt) =>
    flatness(
      'memory',
      Array.from({ length: 100 }, (_, at) => bytesAt(at)),
    ).target.met;
  expect(judged((at) => 50 + at / 2)).toBe(false);
  expect(judged((at) => Math.min(50, 5 * at) + 5 * (at % 5))).toBe(true);
});
