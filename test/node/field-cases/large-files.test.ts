import { beforeAll, describe, expect, test } from 'vitest';
import { KiB, MiB } from '../../../worker/common/units.ts';
import { eventually } from '../../support/edge.ts';
import { expectBytes, expectRange, STATES, useField } from '../../support/field.ts';

const GiB = 2 ** 30;
const BUDGET = 4 * MiB;

const { edge, get, fileIn, filesIn } = await useField({ vars: { CACHE_BUDGET: String(BUDGET) } });

/** Socket buffers on loopback take megabytes that the edge never reads. */
const IN_FLIGHT = 24 * MiB;

describe.each(STATES)('%s', (state) => {
  const hugeFile = async (size, script) => {
    await edge.purge({ prefix: '/' });
    return fileIn(state, { size, script });
  };

  test('a range past 4 GiB is exact and costs only itself', async () => {
    const file = await hugeFile(6 * GiB);
    const start = 4 * GiB + 12_345;
    expectRange(await get(file, { range: `bytes=${start}-${start + KiB - 1}` }), file, start, start + KiB);
    expect(file.requests[0].range).toEqual({ start, end: start + KiB });
    // How the runtime tells caches on the way that a fetch is `no-store`.
    expect(file.requests[0].headers['cache-control']).toBe('no-cache');
    expectRange(await get(file, { range: 'bytes=-7' }), file, 6 * GiB - 7);
    expectRange(await get(file, { range: `bytes=${4 * GiB - 3}-${4 * GiB + 2}` }), file, 4 * GiB - 3, 4 * GiB + 3);
    await edge.settled();
    expect(file.bytesSent).toBeLessThan(BUDGET + MiB);
  });

  test('the whole of it has an exact length', async () => {
    const file = await hugeFile(6 * GiB);
    const reply = await get(file, {}, { leaveAfter: MiB });
    expect([reply.status, reply.headers['content-length']]).toEqual([200, String(6 * GiB)]);
    expectBytes(reply.body, file.slice(0, reply.body.length));
  });

  test('an origin that ignores a far range gets a clear error, not read through', async () => {
    const file = await hugeFile(6 * GiB, () => ({ send: 'whole' }));
    const reply = await get(file, { range: `bytes=${5 * GiB}-${5 * GiB + 9}` });
    expect([reply.status, JSON.parse(reply.body).cause]).toEqual([502, 'origin-ignores-range']);
    await eventually(() => file.active).toBe(0);
    expect(file.bytesSent).toBeLessThan(file.requests.length * IN_FLIGHT);
  });

  test('open-ended ranges that are abandoned stop the reads behind them', async () => {
    const file = await hugeFile(GiB);
    for (let start = 0; start < 4 * 256 * KiB; start += 256 * KiB) {
      const before = file.bytesSent;
      const reply = await get(file, { range: `bytes=${start}-` }, { leaveAfter: 256 * KiB });
      expect(reply.headers['content-range']).toBe(`bytes ${start}-${GiB - 1}/${GiB}`);
      expectBytes(reply.body, file.slice(start, start + reply.body.length));
      await eventually(() => file.active).toBe(0);
      expect(file.bytesSent - before).toBeLessThan(IN_FLIGHT);
    }
  });
});

describe.each(STATES)('%s: a far seek is exact when the origin', (state) => {
  const far = GiB - 5000;
  const answers = (form, deviation) => (request) => (form.test(request.headers.range ?? '') ? deviation : undefined);
  beforeAll(() => edge.purge({ prefix: '/' }));
  const nextFile = filesIn(state, { size: GiB });

  test.each([
    ['ignores open ranges', answers(/-$/, { send: 'whole' })],
    ['ignores closed ranges', answers(/\d-\d/, { send: 'whole' })],
    ['ignores suffixes', answers(/=-/, { send: 'whole' })],
    ['reads a suffix as a start', answers(/=-/, { send: { start: 0, end: 5001 } })],
    ['refuses suffixes', answers(/=-/, { status: 400 })],
    ['refuses open ranges', answers(/-$/, { status: 501 })],
    ['refuses a range that runs past the end', answers(/-9{10}/, { status: 416 })],
  ])('%s', async (_, script) => {
    const file = Object.assign(await nextFile(), { script });
    for (const range of [`${far}-`, '-5000', `${far}-${GiB - 1}`, `${far}-9999999999`]) {
      expectRange(await get(file, { range: `bytes=${range}` }), file, far);
    }
  });
});
