import { describe, expect, test } from 'vitest';
import { KiB } from '../../../worker/common/units.ts';
import {
  breaksAt,
  expectRange,
  expectVisibleFailure,
  expectWhole,
  IN_A_GAP,
  SIZE,
  STATES,
  useField,
} from '../../support/field.ts';

const { origin, other, edge, get, fileIn } = await useField({ allowOther: true });

const FROM_START = { range: 'bytes=0-' };
const SOME_GAP = { range: `bytes=${IN_A_GAP}-${IN_A_GAP + 99}` };

/** Whatever the edge stored while the origin misbehaved must be right, as must the next viewer's reply. */
async function expectNothingSpoiled(file) {
  // Warming makes the Ledger fill from the untidy origin now. It may fail, and would then retry, hence the purge.
  await (await edge.admin('warm', { src: file.path, wait: '1' }, 'POST')).arrayBuffer();
  file.script = undefined;
  expectWhole(await get(file), file);
  await edge.purge({ src: file.path });
}

describe.each(STATES)('%s', (state) => {
  describe('the right bytes are still had when the origin', () => {
    test.each([
      ['always ignores Range', () => ({ send: 'whole' })],
      ['ignores Range on its second request', (_, count) => (count === 2 ? { send: 'whole' } : undefined)],
      ['ignores Range and gives no length', () => ({ send: 'whole', headers: { 'content-length': null } })],
      ['gives a 206 no length', () => ({ headers: { 'content-length': null } })],
      ['compresses when allowed', ({ headers }) => ({ gzip: /gzip/.test(headers['accept-encoding'] ?? 'gzip') })],
      ['compresses whole files whatever is asked', () => ({ send: 'whole', gzip: true })],
      ['compresses ranges too', () => ({ gzip: true })],
      [
        'caps each 206',
        ({ range }) => range && { send: { ...range, end: Math.min(range.end, range.start + 200_000) } },
      ],
      [
        'starts before the range',
        ({ range }) => range && { send: { ...range, start: Math.max(0, range.start - 1000) } },
      ],
      [
        'gives * for the size',
        ({ range }) => range && { headers: { 'content-range': `bytes ${range.start}-${range.end - 1}/*` } },
      ],
      ['runs past the range', ({ range }) => range && { send: { ...range, end: SIZE } }],
      ['breaks off its first reply', (_, count) => (count === 1 ? { cutAfter: 300 * KiB } : undefined)],
      ['breaks off every reply', () => ({ cutAfter: 300 * KiB })],
      ['breaks off replies of no stated length', () => ({ cutAfter: 300 * KiB, headers: { 'content-length': null } })],
      ['sends headers and no body once', (_, count) => (count === 1 ? { cutAfter: 0 } : undefined)],
      ['fails once with a 503', (_, count) => (count === 1 ? { status: 503, body: 'busy' } : undefined)],
    ])('%s', async (_, script) => {
      const file = await fileIn(state, { script });
      expectRange(await get(file, { ...FROM_START, 'accept-encoding': 'gzip, br' }), file, 0);
      expectRange(await get(file, SOME_GAP), file, IN_A_GAP, IN_A_GAP + 100);
      expectRange(await get(file, { range: 'bytes=0-1023', 'accept-encoding': 'gzip' }), file, 0, 1024);
      expect(new Set(file.requests.map(({ headers }) => headers['accept-encoding']))).toEqual(new Set(['identity']));
      await expectNothingSpoiled(file);
    });
  });

  describe('the viewer sees a failure, and no wrong byte, when the origin', () => {
    const contentRange =
      (text) =>
      ({ range }) =>
        range && { headers: { 'content-range': text(range) } };

    test.each([
      [
        'starts after the range',
        ({ range }) => range && { send: { start: range.start + 1, end: Math.min(SIZE, range.end + 1) } },
      ],
      ['gives a 206 no Content-Range', contentRange(() => null)],
      [
        'gives a Content-Range longer than the body',
        contentRange(({ start, end }) => `bytes ${start}-${end}/${SIZE + 1}`),
      ],
      [
        'gives a Content-Range past its own size',
        contentRange(({ start, end }) => `bytes ${start}-${end - 1}/${start}`),
      ],
      [
        'sends a range in an unknown encoding',
        ({ range }) => (range ? { headers: { 'content-encoding': 'zstd' } } : { status: 500 }),
      ],
      ['never sends a body', () => ({ cutAfter: 0 })],
    ])('%s', async (_, script) => {
      const file = await fileIn(state, { script });
      expectVisibleFailure(await get(file, SOME_GAP), file.slice(IN_A_GAP));
      expectVisibleFailure(await get(file, FROM_START), file.slice());
      await expectNothingSpoiled(file);
    });

    test.each([401, 404, 500, 200])('answers %i with a page in mid-file', async (status) => {
      const page = () => ({ status, body: '<h1>Please sign in</h1>'.repeat(100) });
      const file = await fileIn(state, { script: breaksAt(IN_A_GAP, page) });
      const reply = await get(file, FROM_START);
      expect(reply.status).toBe(206);
      expectVisibleFailure(reply, file.slice());
      await expectNothingSpoiled(file);
    });
  });

  describe('two versions are never joined when the file', () => {
    const modified = (day) => ({ etag: null, 'last-modified': `${day} Mar 2026 10:00:00 GMT` });

    test.each([
      ['gets a new ETag', {}, { headers: { etag: '"b"' } }],
      ['changes only in size', {}, { size: SIZE + 1 }],
      ['shrinks to less than was sent', {}, { size: 1000 }],
      ['gets a new weak ETag', { etag: 'W/"a"' }, { headers: { etag: 'W/"b"' } }],
      ['gets a new date', modified('Sun, 01'), { headers: modified('Mon, 02') }],
      ['loses its ETag', {}, { headers: { etag: null } }],
    ])('%s', async (_, headers, replacement) => {
      const file = await fileIn(state, { headers });
      const old = file.slice();
      let replaced = false;
      file.script = breaksAt(IN_A_GAP, () => {
        if (!replaced) file.replace(replacement);
        replaced = true;
        file.script = undefined;
      });
      const reply = await get(file, FROM_START);
      expect(replaced).toBe(true);
      expectVisibleFailure(reply, old);
      expectRange(await get(file, FROM_START), file, 0);
      await expectNothingSpoiled(file);
    });
  });

  describe('redirects', () => {
    const to = (location) => ({ status: 302, headers: { location } });

    test('later bytes come from an allowed host, by range, under the first name', async () => {
      const file = await fileIn(state);
      const moved = other.add({ bytes: file.slice() });
      file.script = breaksAt(IN_A_GAP, () => to(other.url + moved.path));
      expectWhole(await get(file), file);
      expect(moved.requests.length).toBeGreaterThan(0);
      expect(moved.requests.every(({ range }) => range.start >= IN_A_GAP)).toBe(true);
      await edge.warm(file.path);
      expect((await get(file, { range: 'bytes=0-9' })).headers['cache-status']).toBe('Snapseek; hit');
      expectWhole(await get(file), file);
    });

    test("the second host's reply is checked like the first's", async () => {
      const file = await fileIn(state);
      const ignoring = other.add({ bytes: file.slice(), script: () => ({ send: 'whole' }) });
      file.script = breaksAt(IN_A_GAP, () => to(other.url + ignoring.path));
      expectWhole(await get(file), file);

      const second = await fileIn(state);
      const different = other.add({ headers: { etag: '"elsewhere"' } });
      second.script = breaksAt(IN_A_GAP, () => to(other.url + different.path));
      expectVisibleFailure(await get(second), second.slice());
    });

    test('a loop ends in an error that names it', async () => {
      const file = await fileIn(state, { script: ({ url }) => to(url) });
      const reply = await get(file, SOME_GAP);
      expect([reply.status, JSON.parse(reply.body).cause]).toEqual([502, 'redirect-loop']);
      expect(file.requests.length).toBeLessThanOrEqual(40);
    });
  });
});

test('a file replaced before anything is sent is served all new at once', async () => {
  const file = await fileIn('warm');
  file.replace({ headers: { etag: '"b"' } });
  expectRange(await get(file, { range: `bytes=${IN_A_GAP}-` }), file, IN_A_GAP);
  expectWhole(await get(file), file);
});

test('a change that a cold reply meets also ends the copy that was cached behind it', async () => {
  const file = origin.add({
    async script({ headers }, count) {
      if (count === 1) return { cutAfter: IN_A_GAP };
      if (!headers.cookie) return;
      await edge.warm(file.path);
      file.replace({ headers: { etag: '"b"' } });
      file.script = undefined;
    },
  });
  const old = file.slice();
  // With a cookie the reply stays with the origin, and does not go over to the cache.
  expectVisibleFailure(await get(file, { cookie: 'id=1' }), old);
  expectRange(await get(file, { range: 'bytes=0-999' }), file, 0, 1000);
});

test('with no validator, a transfer resumes only on the same bytes', async () => {
  const headers = { etag: null };
  const steady = origin.add({ headers, script: (_, count) => (count === 1 ? { cutAfter: IN_A_GAP } : undefined) });
  expectWhole(await get(steady), steady);

  const changing = origin.add({
    headers,
    script: (_, count) => (count === 1 ? { cutAfter: IN_A_GAP } : changing.replace({ headers })),
  });
  const old = changing.slice();
  expectVisibleFailure(await get(changing), old);
});

test('a body of no length and no validator that breaks off does not look complete', async () => {
  const headers = { etag: null };
  const file = origin.add({
    headers,
    script: () => ({ send: 'whole', cutAfter: IN_A_GAP, headers: { 'content-length': null } }),
  });
  const reply = await get(file);
  expect(reply.status >= 500 || !reply.complete).toBe(true);
});

test.each([404, 403, 410, 500])("the origin's %i is passed on, and not remembered", async (status) => {
  const file = origin.add({ script: () => ({ status, body: 'no' }) });
  const reply = await get(file, FROM_START);
  expect([reply.status, reply.body.toString()]).toEqual([status, 'no']);
  await expectNothingSpoiled(file);
});

test('a warm file that is deleted is 404 once that is noticed', async () => {
  const file = await fileIn('warm', { script: () => ({ status: 404 }) });
  expect((await get(file, SOME_GAP)).status).toBe(404);
  expect((await get(file, { range: 'bytes=0-9' })).status).toBe(404);
});
