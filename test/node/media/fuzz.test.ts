import { readFile } from 'node:fs/promises';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Layout } from '../../../worker/layout/layout.ts';
import { remux, VP8 } from '../../support/containers.ts';
import { indexed } from '../../support/indexing.ts';

const RUNS = Number(process.env.FUZZ_RUNS ?? 600);
const FRAGMENTS = '-c copy -movflags frag_keyframe+default_base_moof';

/** Sizes, counts and offsets go wrong at their extremes. */
const overwrite = fc.oneof(
  fc.uint8Array({ minLength: 1, maxLength: 4 }),
  fc
    .constantFrom('00000000', '00000001', '00000008', '7fffffff', '80000000', 'ffffffff', 'ff', '00', '01')
    .map((hex) => Buffer.from(hex, 'hex')),
);

/** Every position just after the name of a box, where its counts and first entries are. */
function afterNames(bytes) {
  const names =
    /ftyp|mdat|moo[vf]|tra[kf]|[mt][vkdf]hd|elst|hdlr|st(sd|ts|ss|sc|sz|co)|ctts|dOps|sidx|t(fdt|run|rex|fra)|mfr[ao]/g;
  return [...bytes.toString('latin1').matchAll(names)].flatMap(({ index }) =>
    Array.from({ length: 40 }, (_, at) => index - 4 + at),
  );
}

test.each([
  ['MP4', '-ss 0.5 | -c copy -movflags faststart', 'clip.mp4'],
  ['MOV with PCM and a timecode', '-c:v copy -c:a pcm_s16le -ar 8000 -timecode 01:00:00:00', 'clip.mov'],
  ['MP4 with Opus alone', '-vn -c:a libopus -strict -2', 'clip.mp4'],
  ['one sidx', `${FRAGMENTS}+empty_moov+global_sidx`, 'clip.mp4'],
  ['many sidx', `${FRAGMENTS}+dash+skip_trailer`, 'clip.mp4'],
  ['mfra', FRAGMENTS, 'clip.mp4'],
  ['WebM', `${VP8} -c:a libopus`, 'clip.webm'],
])('damaged %s gives a sound index or a reason', async (_, options, output) => {
  const original = await readFile(await remux(options, output));
  const { opening } = (await indexed(original)).index;
  const inOpening = opening.flatMap(({ start, end }) => Array.from({ length: end - start }, (_, at) => start + at));
  const position = fc.oneof(
    ...[inOpening, afterNames(original)]
      .filter(({ length }) => length > 0)
      .map((list) => fc.nat(list.length - 1).map((at) => list[at])),
  );
  const damage = fc.array(fc.tuple(fc.noBias(position), overwrite), { minLength: 1, maxLength: 4 });
  const outcomes = new Set();

  await fc.assert(
    fc.asyncProperty(
      damage,
      fc.oneof({ arbitrary: fc.constant(undefined), weight: 9 }, position),
      async (changes, cut) => {
        const bytes = Buffer.from(original);
        for (const [at, patch] of changes) Buffer.from(patch).copy(bytes, at);
        const { index, unindexed } = await indexed(bytes.subarray(0, cut));
        outcomes.add(unindexed ?? 'indexed');
        if (!index) return;
        const kept = new Layout(index, { seconds: 10 }).prefix(0, 15);
        expect(kept.every(({ start, end }) => start >= 0 && end <= index.size)).toBe(true);
      },
    ),
    { seed: 20_260_101, numRuns: RUNS },
  );
  // Damage that reached nothing, or only the signature, would prove little.
  expect(outcomes).toContain('indexed');
  expect(outcomes.size).toBeGreaterThan(4);
});
