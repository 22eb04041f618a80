import { describe, expect, test } from 'vitest';
import { eventually } from '../../support/edge.ts';
import {
  cachedRuns,
  expectBytes,
  expectRange,
  expectWhole,
  IN_A_GAP,
  SIZE,
  STATES,
  useField,
} from '../../support/field.ts';

const { origin, get, fileIn, filesIn } = await useField();

/** The parts of a multipart/byteranges body, read by their own headers. */
function partsOf({ headers, body }) {
  const boundary = /^multipart\/byteranges; boundary=(.+)$/.exec(headers['content-type'])[1];
  const sections = `\r\n${body.toString('latin1')}`.split(`\r\n--${boundary}`);
  expect(sections.at(-1)).toMatch(/^--/);
  return sections.slice(1, -1).map((section) => ({
    type: /content-type: (.*)/i.exec(section)[1],
    range: /content-range: (.*)/i.exec(section)[1],
    bytes: Buffer.from(section.slice(section.indexOf('\r\n\r\n') + 4), 'latin1'),
  }));
}

describe.each(STATES)('%s', (state) => {
  const plainFile = filesIn(state);

  test("Safari's probe gets two bytes", async () => {
    const file = await plainFile();
    const reply = await get(file, { range: 'bytes=0-1' });
    expectRange(reply, file, 0, 2);
    expect(reply.headers).toMatchObject({ 'accept-ranges': 'bytes', 'content-type': 'video/mp4', etag: '"a"' });
  });

  test.each([
    ['bytes=0-0', 0, 1],
    ['bytes=-100', SIZE - 100, SIZE],
    ['bytes=1-', 1, SIZE],
    ['bytes=0-9999999', 0, SIZE],
    ['bytes=-9999999', 0, SIZE],
    [`bytes=${SIZE - 1}-`, SIZE - 1, SIZE],
    ['bytes=5-99999999999999999999999', 5, SIZE],
    ['BYTES=007-010', 7, 11],
    [`bytes=${SIZE}-, 10-19`, 10, 20],
    ['bytes=1048570-1048585', 1_048_570, 1_048_586],
  ])('%s gets exactly those bytes', async (range, start, end) => {
    const file = await plainFile();
    expectRange(await get(file, { range }), file, start, end);
  });

  test.each([`bytes=${SIZE}-`, 'bytes=-0', `bytes=${SIZE}-${SIZE + 5}, -0`, 'bytes=99999999999999999999-'])(
    '%s gets 416 with the size',
    async (range) => {
      const { status, headers, body } = await get(await plainFile(), { range });
      expect([status, headers['content-range'], body.length]).toEqual([416, `bytes */${SIZE}`, 0]);
    },
  );

  test('no reply is shortened to what the cache holds', async () => {
    for (const [range, start, end] of [
      ['bytes=100-', 100, SIZE],
      ['bytes=0-2097151', 0, 2_097_152],
    ]) {
      const file = await plainFile();
      const reply = await get(file, { range });
      expectRange(reply, file, start, end);
      expect(reply.headers['cache-status']).toBe(`Snapseek; fwd=${state === 'warm' ? 'partial' : 'miss'}`);
    }
    const file = await plainFile();
    expectWhole(await get(file), file);
  });

  test.each(['bytes=9-3', 'bytes=', 'bytes=-', 'bytes=a-b', 'bytes=1.5-9', 'bytes=0-9,x', 'bytes 0-9', 'frames=0-9'])(
    'the malformed Range "%s" is ignored',
    async (range) => {
      const file = await plainFile();
      expectWhole(await get(file, { range }), file);
    },
  );

  test('several ranges come as parts, in the order asked', async () => {
    const file = await plainFile();
    const reply = await get(file, { range: 'bytes=2000000-2300000, 0-9, -5' });
    expect([reply.status, reply.headers['content-range']]).toEqual([206, undefined]);
    expect(reply.body.length).toBe(Number(reply.headers['content-length']));
    const asked = [
      [2_000_000, 2_300_001],
      [0, 10],
      [SIZE - 5, SIZE],
    ];
    const parts = partsOf(reply);
    expect(parts.map(({ type, range }) => [type, range])).toEqual(
      asked.map(([start, end]) => ['video/mp4', `bytes ${start}-${end - 1}/${SIZE}`]),
    );
    for (const [at, { bytes }] of parts.entries()) expectBytes(bytes, file.slice(...asked[at]));
  });

  test('a short header cannot ask for the file many times over', async () => {
    const file = await plainFile();
    expectRange(await get(file, { range: `bytes=${'0-,'.repeat(9)}0-` }), file, 0);
    expectWhole(await get(file, { range: `bytes=${'0-,'.repeat(199)}0-` }), file);
  });

  test.each([{}, { range: 'bytes=0-99' }])('HEAD with %j works though the origin refuses HEAD', async (headers) => {
    const file = await fileIn(state, { script: ({ method }) => (method === 'HEAD' ? { status: 403 } : undefined) });
    const reply = await get(file, headers, { method: 'HEAD' });
    expect(reply).toMatchObject({
      status: 200,
      headers: { 'content-length': String(SIZE), 'accept-ranges': 'bytes', 'content-type': 'video/mp4', etag: '"a"' },
    });
    await eventually(() => file.active).toBe(0);
    expect(file.bytesSent).toBeLessThan(1024);
  });

  test('a script on another site can read hits, misses and errors', async () => {
    const file = await plainFile();
    const site = { origin: 'https://player.example' };
    const asking = {
      ...site,
      'access-control-request-method': 'GET',
      'access-control-request-headers': 'range, if-range',
    };
    const preflight = await get(file, asking, { method: 'OPTIONS' });
    expect(preflight).toMatchObject({ status: 204, headers: { 'access-control-allow-origin': '*' } });
    expect(preflight.headers['access-control-allow-headers']).toMatch(/range, if-range/i);

    const broken = origin.add({ script: () => ({ headers: { 'content-range': 'nonsense' } }) });
    const replies = [
      await get(file, { ...site, range: 'bytes=0-9' }),
      await get(file, { ...site, range: 'bytes=1500000-1500009' }),
      await get(file, { ...site, range: 'bytes=-0' }),
      await get({ path: '/absent.mp4' }, site),
      await get(broken, { ...site, range: 'bytes=0-9' }),
    ];
    expect(replies.map(({ status }) => status)).toEqual([206, 206, 416, 404, 502]);
    for (const { headers } of replies) {
      expect(headers['access-control-allow-origin']).toBe('*');
      expect(headers['access-control-expose-headers']).toMatch(/Content-Range.*Accept-Ranges/i);
    }
  });

  test('a file of one byte', async () => {
    const file = await fileIn(state, { size: 1 });
    expectRange(await get(file, { range: 'bytes=0-1' }), file, 0, 1);
    expectWhole(await get(file), file);
  });
});

test('a range across any edge of what is kept is exact', async () => {
  const file = await fileIn('warm');
  const runs = cachedRuns(await get(file));
  expect(runs.length).toBeGreaterThan(1);
  const edges = runs.flatMap(({ start, end }) => [start, end]).filter((edge) => edge > 0 && edge < SIZE);
  // Kept to missing, missing to kept, and with the two offsets, kept to kept and missing to missing.
  for (const edge of [...edges, 32_768, IN_A_GAP]) {
    expectRange(await get(file, { range: `bytes=${edge - 6}-${edge + 9}` }), file, edge - 6, edge + 10);
  }
});

test('an empty file is empty each time, and has no range', async () => {
  const file = origin.add({ size: 0 });
  for (let visit = 0; visit < 2; visit++) {
    expectWhole(await get(file), file);
    expect(await get(file, {}, { method: 'HEAD' })).toMatchObject({ status: 200, headers: { 'content-length': '0' } });
    expect(await get(file, { range: 'bytes=0-' })).toMatchObject({
      status: 416,
      headers: { 'content-range': 'bytes */0' },
    });
  }
});
