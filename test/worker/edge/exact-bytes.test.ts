import { createExecutionContext, waitOnExecutionContext } from 'cloudflare:test';
import { env } from 'cloudflare:workers';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../loadgen/random.ts';
import { app } from '../../../worker/index.ts';
import { manifestKey, pieceKey } from '../../../worker/store/manifest.ts';

const SIZE = 600_000;
const random = seededRandom(4);
const bytes = Uint8Array.from({ length: SIZE }, () => random() * 256);

const offset = fc.integer({ min: 0, max: SIZE - 1 });
const fate = fc.constantFrom('sound', 'sound', 'sound', 'not-kept', 'not-kept', 'missing', 'short', 'failing', 'cut');
const cache = fc
  .uniqueArray(fc.tuple(offset, fate), { selector: ([start]) => start, maxLength: 12 })
  .map((cuts) =>
    cuts.sort(([a], [b]) => a - b).map(([start, kind], at) => ({ start, end: cuts[at + 1]?.[0] ?? SIZE, kind })),
  );
const range = fc.oneof(
  fc.constant({ header: undefined, start: 0, end: SIZE }),
  offset.map((start) => ({ header: `bytes=${start}-`, start, end: SIZE })),
  offset.map((start) => ({ header: `bytes=-${SIZE - start}`, start, end: SIZE })),
  fc.tuple(offset, offset).map(([start, more]) => ({
    header: `bytes=${start}-${start + more}`,
    start,
    end: Math.min(SIZE, start + more + 1),
  })),
);
const manifestFate = fc.constantFrom('sound', 'sound', 'sound', 'sound', 'failing', 'garbled');

/** An object whose body breaks off halfway. */
function cutShort(object) {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  const half = object.arrayBuffer().then((whole) => whole.slice(0, whole.byteLength >> 1));
  half
    .then((part) => writer.write(part))
    .then(() => writer.close())
    .catch(() => {});
  return { size: object.size, body: readable, arrayBuffer: () => half };
}

async function plant(key, version, etag, extents, state) {
  const pieces = extents.filter(({ kind }) => kind !== 'not-kept');
  const manifest = {
    ...{
      format: 1,
      key,
      version,
      revision: 1,
      checkedAt: Date.now(),
      guarded: false,
      segmentBytes: 100_000,
      byteRate: 10_000,
    },
    ...{ size: SIZE, validators: { 'r2://VIDEOS': etag }, headers: { etag }, freshness: { strict: false } },
    pieces: pieces.map(({ start, end }) => ({ start, end })),
  };
  await env.MANIFESTS.put(await manifestKey(key), JSON.stringify(manifest).slice(state === 'garbled' ? 9 : 0));
  for (const piece of pieces.filter(({ kind }) => kind !== 'missing')) {
    await env.PIECES.put(
      pieceKey(version, piece),
      bytes.slice(piece.start + (piece.kind === 'short' ? 1 : 0), piece.end),
    );
  }
  const kinds = new Map(pieces.map((piece) => [pieceKey(version, piece), piece.kind]));
  const get = async (name, options) => {
    if (kinds.get(name) === 'failing') throw new Error('R2 is down.');
    const object = await env.PIECES.get(name, options);
    return kinds.get(name) === 'cut' ? cutShort(object) : object;
  };
  const MANIFESTS = state === 'failing' ? { get: () => Promise.reject(new Error('KV is down.')) } : env.MANIFESTS;
  const LEDGER = { idFromName: () => null, get: () => ({ report() {} }) };
  return { ...env, MANIFESTS, PIECES: { get }, LEDGER };
}

test("whatever is kept, and whatever the stores do, a range gets the origin's bytes", async () => {
  const { httpEtag } = await env.VIDEOS.put('film.bin', bytes);
  const sources = new Set();
  const context = createExecutionContext();
  let run = 0;
  await fc.assert(
    fc.asyncProperty(
      cache,
      manifestFate,
      fc.array(range, { minLength: 4, maxLength: 4 }),
      async (extents, state, ranges) => {
        const key = `/film.bin?run=${++run}`;
        const bindings = await plant(key, `0-run-${run}`, httpEtag, extents, state);
        // At once, so that some replies stream a piece while another loads it.
        const replies = ranges.map(async ({ header, start, end }, at) => {
          if (at === 3) await scheduler.wait(30);
          const response = await app.request(key, { headers: header ? { range: header } : {} }, bindings, context);
          expect(response.status).toBe(header ? 206 : 200);
          if (header) expect(response.headers.get('content-range')).toBe(`bytes ${start}-${end - 1}/${SIZE}`);
          const body = new Uint8Array(await response.arrayBuffer());
          expect(body.length).toBe(end - start);
          expect(body.findIndex((byte, index) => byte !== bytes[start + index])).toBe(-1);
          sources.add(response.headers.get('server-timing').split('desc=')[1]);
        });
        await Promise.all(replies);
      },
    ),
    { seed: 5, numRuns: 60 },
  );
  await waitOnExecutionContext(context);
  expect([...sources]).toEqual(expect.arrayContaining(['memory', 'r2', 'origin']));
});
