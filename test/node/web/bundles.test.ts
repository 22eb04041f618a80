import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { webRoutes } from '../../../worker/routes/web.ts';

test.each(['/player.js', '/player.mjs'])(
  '%s is a script of under 8 kB gzipped that any site may load',
  async (path) => {
    const reply = await webRoutes.request(path);
    expect(reply.headers.get('content-type')).toMatch(/^text\/javascript/);
    expect(reply.headers.get('access-control-allow-origin')).toBe('*');
    const script = await reply.text();
    expect(script).toContain('refreshAfter');
    expect(gzipSync(script).length).toBeLessThan(8000);
  },
);

test('the console allows only its own script and style, and cannot be framed', async () => {
  const policy = (await webRoutes.request('/console')).headers.get('content-security-policy');
  expect(policy).toMatch(/default-src 'none'; script-src 'sha256-[^' ]+'; style-src 'sha256-[^' ]+';/);
  expect(policy).toContain("frame-ancestors 'none'");
  expect(policy).not.toMatch(/unsafe|https?:|\*/);
});
