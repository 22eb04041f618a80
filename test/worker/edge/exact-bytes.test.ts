import { createExecutionContext, waitOnExecutionContext } from 'cloudflare:test';
import { env } from 'cloudflare:workers';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../../loadgen/random.ts';
import { totalBytes } from '../../../worker/common/extent.ts';
import { app } from '../../../worker/index.ts';
import { manifestKey, newPackKey, pieceKey } from '../../../worker/store/names.ts';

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

/** Format 1 has an object for each piece. In format 2 the sound ones share a pack, last first. */
function packsOf(version, pieces, format) {
  const together = format === 2 ? pieces.filter(({ kind }) => kind === 'sound').reverse() : [];
  const alone = pieces.filter((piece) => !together.includes(piece));
  return [
    ...alone.map((piece) => ({ key: pieceKey(version, piece), kind: piece.kind, pieces: [piece] })),
    ...(together.length > 0 ? [{ key: newPackKey(version), kind: 'sound', pieces: together }] : []),
  ];
}

function listed(packs, format) {
  const pieces = packs.flatMap((held, pack) =>
    held.pieces.map(({ start, end }, at) => {
      const place = format === 2 && { pack, at: totalBytes(held.pieces.slice(0, at)) };
      return { start, end, ...place };
    }),
  );
  const described = packs.map(({ key, pieces }, at) => ({ key, bytes: totalBytes(pieces), prefixes: at % 3 !== 1 }));
  return { format, pieces: pieces.sort((a, b) => a.start - b.start), ...(format === 2 && { packs: described }) };
}

async function plant(key, version, etag, extents, state, format) {
  const packs = packsOf(
    version,
    extents.filter(({ kind }) => kind !== 'not-kept'),
    format,
  );
  const manifest = {
    ...{ key, version, revision: 1, checkedAt: Date.now(), guarded: false, segmentBytes: 100_000, byteRate: 10_000 },
    ...{ size: SIZE, validators: { 'r2://VIDEOS': etag }, headers: { etag }, freshness: { strict: false } },
    ...listed(packs, format),
  };
  await env.MANIFESTS.put(await manifestKey(key), JSON.stringify(manifest).slice(state === 'garbled' ? 9 : 0));
  for (const pack of packs.filter(({ kind }) => kind !== 'missing')) {
    const body = new Blob(pack.pieces.map(({ start, end }) => bytes.slice(start, end)));
    await env.PIECES.put(pack.key, await body.slice(pack.kind === 'short' ? 1 : 0).arrayBuffer());
  }
  const kinds = new Map(packs.map(({ key, kind }) => [key, kind]));
  const get = async (name, options) => {
    if (kinds.get(name) === 'failing') throw new Error('R2 is down.');
    const object = await env.PIECES.get(name, options);
    return kinds.get(name) === 'cut' ? cutShort(object) : object;
  };
  const MANIFESTS = state === 'failing' ? { get: () => Promise.reject(new Error('KV is down.')) } : env.MANIFESTS;
  const LEDGER = { idFromName: () => null, get: () => ({ report() {}, offer() {}, manifest() {} }) };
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
      fc.array(range, { minLength: 3, maxLength: 3 }),
      async (extents, state, ranges) => {
        const key = `/film.bin?run=${++run}`;
        const bindings = await plant(key, `0-run-${run}`, httpEtag, extents, state, 1 + (run % 2));
        // Every third run races the stores against the origin.
        if (run % 3 === 0) bindings.HEDGE_AFTER = '0s';
        // Some at once, and the first again once it may be near or in memory.
        const replies = [...ranges, ranges[0], ranges[0]].map(async ({ header, start, end }, at) => {
          if (at >= 3) await scheduler.wait(15 * (at - 2));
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
    { seed: 5, numRuns: 48 },
  );
  await waitOnExecutionContext(context);
  expect([...sources]).toEqual(expect.arrayContaining(['memory', 'cache', 'r2', 'origin']));
});
