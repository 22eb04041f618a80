import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { PACKAGE_ROOT } from '../../../loadgen/package-root.ts';
import { useEdge } from '../../support/edge.ts';

// The example imports the package by name, and so gets dist/ as an installed copy would.
await promisify(execFile)(process.execPath, [join(PACKAGE_ROOT, 'scripts/package/build.ts')]);
const clip = await makeClip({ seconds: 30 });
const origin = await startOrigin({ dir: dirname(clip) });
afterAll(origin.close);
const edge = await useEdge({
  origin: origin.url,
  main: join(PACKAGE_ROOT, 'examples/own-worker/index.ts'),
  vars: { MEMBER_TOKEN: 'member', FORWARD_CREDENTIALS: 'false' },
});
await edge.warm('/clip.mp4');
const member = { authorization: 'Bearer member' };

test("the user's own route answers", async () => {
  expect(await (await fetch(`${edge.url}/about`)).text()).toBe('Videos for members.');
});

test("the user's middleware guards kept bytes and the map", async () => {
  expect((await fetch(`${edge.url}/clip.mp4`, { headers: { range: 'bytes=0-99' } })).status).toBe(401);
  expect((await fetch(edge.route('map', { src: '/clip.mp4' }))).status).toBe(401);
});

test('behind it, the video comes whole, partly from the cache, and seeks snap', async () => {
  expect(await edge.seek({ src: '/clip.mp4', t: '18' }, member)).toMatchObject({ time: 20, cached: true });
  const reply = await fetch(`${edge.url}/clip.mp4`, { headers: member });
  const bytes = await readFile(clip);
  expect(reply.headers.get('cache-status')).toContain('fwd=partial');
  expect(reply.headers.get('content-length')).toBe(String(bytes.length));
  expect(bytes.equals(await reply.bytes())).toBe(true);
});

test("Snapseek's own errors keep their form", async () => {
  const reply = await fetch(edge.route('seek', { src: '/clip.mp4', t: 'soon' }), { headers: member });
  expect([reply.status, (await reply.json()).error]).toEqual([400, expect.stringContaining('t must be')]);
});
