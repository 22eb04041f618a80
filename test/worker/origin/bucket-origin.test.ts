import { env, exports } from 'cloudflare:workers';
import { expect, test } from 'vitest';
import { Calls } from '../../../worker/common/calls.ts';
import { BucketOrigin } from '../../../worker/origin/bucket-origin.ts';

const get = (path, init) => exports.default.fetch(`http://edge.test${path}`, init);
const admin = { method: 'POST', headers: { authorization: 'Bearer test-admin-token' } };

test('an R2 bucket serves as the origin, cold and warm', async () => {
  await env.VIDEOS.put('my film.bin', '0123456789', { httpMetadata: { contentType: 'video/mp4' } });
  for (const status of ['Snapseek; fwd=miss', 'Snapseek; hit']) {
    const response = await get('/my%20film.bin', { headers: { range: 'bytes=-3' } });
    expect([response.status, new TextDecoder().decode(await response.arrayBuffer())]).toEqual([206, '789']);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'cache-status': status,
      'content-type': 'video/mp4',
      'content-range': 'bytes 7-9/10',
    });
    expect((await get('/my%20film.bin', { headers: { range: 'bytes=10-' } })).status).toBe(416);
    expect((await get('/_/admin/warm?wait=1&src=/my%2520film.bin', admin)).status).toBe(200);
  }
});

test.each(['/none.mp4', '/', '/%E0%A4%A'])('%s is not found in it', async (path) =>
  expect((await get(path)).status).toBe(404),
);

test.each([
  [undefined, 200, '0123456789'],
  ['bytes=2-4', 206, '234'],
  ['bytes=7-', 206, '789'],
  ['bytes=7-99', 206, '789'],
  ['bytes=7-99999999999999999999', 206, '789'],
  ['bytes=-2', 206, '89'],
  ['bytes=-99', 206, '0123456789'],
  ['bytes=10-', 416, ''],
  ['bytes=-0', 416, ''],
])('%s takes one call, or two if it lies past the end', async (range, status, text) => {
  await env.VIDEOS.put('digits', '0123456789');
  const request = { path: '/digits', headers: new Headers(range && { range }), calls: new Calls(50) };
  const response = await new BucketOrigin('r2://VIDEOS', env.VIDEOS, '').get(request);
  expect([response.status, await response.text()]).toEqual([status, text]);
  expect(request.calls.spent).toBeLessThanOrEqual(status === 416 ? 2 : 1);
});

test('an object that is stored gzipped is served as what it holds', async () => {
  const zipped = new Response(new Response('0123456789').body.pipeThrough(new CompressionStream('gzip')));
  await env.VIDEOS.put('zipped.bin', await zipped.arrayBuffer(), { httpMetadata: { contentEncoding: 'gzip' } });
  const response = await get('/zipped.bin', { headers: { range: 'bytes=-3' } });
  expect([response.status, await response.text()]).toEqual([206, '789']);
});
