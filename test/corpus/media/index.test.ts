import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { avFiles, UNINDEXED } from '../../support/av-corpus.ts';
import { expectAgreesWithFfprobe, indexed } from '../../support/indexing.ts';

/** Its Cues list every second keyframe. */
const PARTLY_LISTED = 'seek.webm';

test.skipIf(avFiles.length === 0)('the corpus has files of both kinds', () => {
  expect(avFiles.map(({ name }) => name)).toEqual(expect.arrayContaining([...Object.keys(UNINDEXED), PARTLY_LISTED]));
});

test.each(avFiles.filter(({ name }) => !UNINDEXED[name]))('$name agrees with ffprobe', async ({ name, path }) => {
  const { reads } = await expectAgreesWithFfprobe(path, { listsEveryKeyframe: name !== PARTLY_LISTED });
  expect(reads.length).toBeLessThanOrEqual(4);
});

test.each(avFiles.filter(({ name }) => UNINDEXED[name]))('$name is unindexed, unscanned', async ({ name, path }) => {
  const { unindexed, reads } = await indexed(await readFile(path));
  expect(unindexed).toMatch(UNINDEXED[name]);
  expect(reads.length).toBeLessThanOrEqual(2);
});
