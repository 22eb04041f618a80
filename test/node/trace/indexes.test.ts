import { dirname } from 'node:path';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { fileSource } from '../../../loadgen/trace/byte-sources.ts';
import { indexOverHttp } from '../../../loadgen/trace/indexes.ts';
import { indexFile } from '../../../worker/media/index-file.ts';
import { openEdge } from '../../support/edge.ts';

const clip = await makeClip({ seconds: 60, format: 'mp4-moov-last' });
const expected = await indexFile(await fileSource(clip));
const origin = await startOrigin({
  dir: dirname(clip),
  // As a single-page site does, it answers every unknown path with its page.
  intercept: (request, response) => request.url !== '/clip.mp4' && Boolean(response.end('<html>')),
});
afterAll(() => origin.close());

test('a plain server gives the index through ranges', async () => {
  expect(expected.index.times).toHaveLength(30);
  expect(await indexOverHttp(`${origin.url}/clip.mp4`)).toEqual(expected);
});

test('an edge gives the same index in one request', async () => {
  const edge = await openEdge({ origin: origin.url });
  onTestFinished(() => edge.close());
  const fetched = vi.spyOn(globalThis, 'fetch');
  onTestFinished(() => fetched.mockRestore());
  expect(await indexOverHttp(`${edge.url}/clip.mp4`)).toEqual(expected);
  expect(fetched).toHaveBeenCalledTimes(1);
});

test('a server that ignores ranges is named as the cause', async () => {
  await expect(indexOverHttp(`${origin.url}/other.mp4`)).rejects.toThrow('does not honour Range requests');
});
