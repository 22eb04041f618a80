import { expect, test } from 'vitest';
import { ID } from '../../../worker/media/matroska/segment.ts';
import { indexed } from '../../support/indexing.ts';
import { BASE, CUES_AT, cue, cuesLast, element, info, seekHead, tracks, webm } from '../../support/matroska-builder.ts';

const inFile = (...positions) => positions.map((position) => BASE + position);
const three = [cue(0, 1000), cue(2000, 5000), cue(4000, 9000)];

test('Cues at the end take one more read, and belong to the opening', async () => {
  const file = cuesLast(three);
  const { index, reads } = await indexed(file);
  expect(index).toMatchObject({
    duration: 6,
    times: [0, 2, 4],
    offsets: inFile(1000, 5000, 9000),
    lanes: [{ end: inFile(5012, 9012, CUES_AT), limit: BASE + CUES_AT }],
    opening: [
      { start: 0, end: BASE + 1000 },
      { start: BASE + CUES_AT, end: file.length },
    ],
  });
  expect(reads).toHaveLength(2);
});

test("only the video's cues count, in the file's own time scale", async () => {
  const { index } = await indexed(cuesLast([...three, cue(5000, 9500, { track: 1 })], info(6000, 500_000)));
  expect(index).toMatchObject({ duration: 3, times: [0, 1, 2] });
});

test('a keyframe inside a cluster bounds a lane only if its place there is given', async () => {
  const endOfFirst = async (middle) => (await indexed(cuesLast([three[0], middle, three[2]]))).index.lanes[0].end[0];
  expect(await endOfFirst(cue(2000, 1000, { within: 3000 }))).toBe(BASE + 4012);
  expect(await endOfFirst(cue(2000, 1000))).toBe(BASE + 9012);
});

test('a second SeekHead is followed, though it points back at the first', async () => {
  const { index } = await indexed(
    webm(
      [0, Buffer.concat([seekHead([ID.seekHead, 20_000]), info(6000), tracks])],
      [1000, element(ID.cluster)],
      [20_000, seekHead([ID.seekHead, 0], [ID.cluster, 1000], [ID.cues, 21_000])],
      [21_000, element(ID.cues, three)],
    ),
  );
  expect(index.times).toEqual([0, 2, 4]);
  expect(index.lanes[0].limit).toBe(BASE + 20_000);
});

test.each([
  ['an unfinished upload', cuesLast(three).subarray(0, 100_000), /cut short/],
  ['no duration', cuesLast(three, element(ID.info)), /duration/],
  ['no cue for the video', cuesLast([cue(0, 1000, { track: 1 })]), /no keyframe/],
  ['cues that run backwards', cuesLast([cue(0, 5000), cue(2000, 1000)]), /time order/],
  ['a damaged element', cuesLast([Buffer.alloc(20)]), /malformed/],
])('%s is unindexed, with the reason', async (_, file, reason) => {
  expect((await indexed(file)).unindexed).toMatch(reason);
});
