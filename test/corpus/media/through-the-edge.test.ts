import { readFile } from 'node:fs/promises';
import { describe, expect, test } from 'vitest';
import { keyframesOf } from '../../../worker/media/keyframes-of.ts';
import { avFiles } from '../../support/av-corpus.ts';
import { expectRange, expectWhole, STATES, useField } from '../../support/field.ts';
import { indexed } from '../../support/indexing.ts';

describe.skipIf(avFiles.length === 0)('through the edge', async () => {
  const { get, fileIn } = avFiles.length > 0 ? await useField({ vars: { SEGMENT_SIZE: '3s' } }) : {};

  describe.each(STATES)('%s', (state) => {
    test.for(avFiles.length > 0 ? avFiles : [{ name: 'each file' }])(
      '$name is exact, with its own index',
      async ({ path }) => {
        const bytes = await readFile(path);
        const file = await fileIn(state, { bytes });
        expectWhole(await get(file), file);
        const third = Math.floor(file.size / 3);
        expectRange(await get(file, { range: `bytes=${third}-` }), file, third);

        const { index, unindexed } = await indexed(bytes);
        const reply = await get({ path: `/_/index?src=${file.path}` });
        expect(JSON.parse(reply.body)).toEqual(
          index
            ? { format: index.format, duration: index.duration, size: file.size, keyframes: keyframesOf(index) }
            : { format: 'bytes', duration: null, size: file.size, keyframes: [], unindexed },
        );
      },
    );
  });
});
