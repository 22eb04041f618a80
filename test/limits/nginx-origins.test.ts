import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { examine } from '../../cli/doctor/examine.ts';
import { nginxVersion } from '../../scripts/bench/rig/nginx.ts';
import { signPath } from '../../worker/common/signature.ts';
import { eventually, openEdge } from '../support/edge.ts';
import { expectBytes } from '../support/field.ts';
import { useNginx } from '../support/nginx-origin.ts';
import { rawRequest } from '../support/raw-request.ts';

const HIT = 'Snapseek; hit';
const PLAYLIST = '#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n0.ts\n#EXT-X-ENDLIST\n';

describe('in front of a real nginx', async () => {
  if (!nginxVersion()) return test.skip('needs nginx');
  const film = await readFile(await makeClip({ seconds: 60, bitrate: 400_000 }));
  const folders = ['429', '503', 'named', 'dated', 'signed', 'paid', 'other'];
  const nginx = await useNginx({
    files: {
      ...Object.fromEntries(folders.map((folder) => [`${folder}/film.mp4`, film])),
      'zipped/index.m3u8.gz': gzipSync(PLAYLIST),
      'zipped/0.ts': film.subarray(0, 5000),
    },
    http: 'limit_req_zone $uri zone=two:1m rate=2r/s;',
    server: (self) => `
      location /429/ { limit_req zone=two; limit_req_status 429; error_page 429 @later; }
      location @later { add_header Retry-After 1 always; return 429; }
      location /503/ { limit_req zone=two; }
      location /named/ { if ($http_user_agent = "") { return 403; } }
      location /dated/ { etag off; add_header Last-Modified $date_gmt; }
      location ~ ^/zipped/.*m3u8$ { gzip_static always; }
      location /signed/ {
        secure_link $arg_md5,$arg_expires;
        secure_link_md5 "$secure_link_expires$uri secret";
        if ($secure_link = "") { return 403; }
        if ($secure_link = "0") { return 410; }
      }
      location ~ ^/proxied(/.*)$ { proxy_pass ${self}$1; }`,
  });

  async function edgeWith(vars = {}) {
    const edge = await openEdge({ origin: nginx.url, vars });
    onTestFinished(() => edge.close());
    return edge;
  }

  async function expectFilm(edge, path, from = 0) {
    const reply = await rawRequest(edge.url, path, { headers: { range: `bytes=${from}-` } });
    expectBytes(reply.body, film.subarray(from));
    return reply.headers['cache-status'];
  }

  test.each(['429', '503'])(
    'two requests a second, refused with %s, give whole replies cold and warm',
    async (status) => {
      const edge = await edgeWith({ POLICY: 'uniseg-fsjs' });
      const path = `/${status}/film.mp4`;
      await expectFilm(edge, path);
      await expectFilm(edge, path, 1_000_000);
      await edge.warm(path);
      expect(await expectFilm(edge, path)).not.toContain('fwd=miss');
      expect((await edge.stats()).origins[nginx.url].failures).toBeGreaterThan(0);
    },
  );

  test('a wanted User-Agent and a gzipped playlist do not stop caching, and a date of now does', async () => {
    const edge = await edgeWith();
    await expectFilm(edge, '/named/film.mp4');
    await edge.warm('/named/film.mp4');
    await edge.warm('/zipped/index.m3u8');
    const { body, headers } = await rawRequest(edge.url, '/zipped/index.m3u8');
    expect([body.toString(), headers['cache-status']]).toEqual([PLAYLIST, HIT]);

    expect(await expectFilm(edge, '/dated/film.mp4')).toContain('detail=unsteady-validator');
    const { findings } = await examine(new URL('/dated/film.mp4', nginx.url), {});
    expect(findings.filter(({ status }) => status === 'fail').map(({ check }) => check)).toEqual(['validator']);
  });

  test('a link that has expired gets its 410, and the video stays cached for the others', async () => {
    const edge = await edgeWith({ IGNORE_QUERY: 'md5,expires', POLICY: 'uniseg-fsjs' });
    const link = (seconds) => {
      const expires = Math.ceil(Date.now() / 1000 + seconds);
      return `/signed/film.mp4?md5=${hash('md5', `${expires}/signed/film.mp4 secret`, 'base64url')}&expires=${expires}`;
    };
    await edge.warm(link(600));
    const brief = link(3);
    const ask = (path, range) => rawRequest(edge.url, path, { headers: { range } });
    expect((await ask(brief, 'bytes=0-1')).headers['cache-status']).toBe(HIT);
    await eventually(async () => (await rawRequest(nginx.url, brief, { method: 'HEAD' })).status).toBe(410);
    expect((await ask(brief, 'bytes=-10')).status).toBe(410);
    await edge.settled();
    expect((await ask(link(700), 'bytes=0-1')).headers['cache-status']).toBe(HIT);
  });

  test('a folder signature holds against a proxy that decodes twice', async () => {
    const SIGNING_KEY = 'a-key-of-sixteen-or-more';
    const edge = await edgeWith({ SIGNING_KEY });
    const folder = '/proxied/paid/';
    const signed = await signPath(SIGNING_KEY, { path: folder, folder, expires: Date.now() / 1000 + 600 });
    const wayOut = '%252e%252e/other/film.mp4';
    expect((await rawRequest(nginx.url, folder + wayOut)).status).toBe(200);
    expect((await rawRequest(edge.url, signed + wayOut)).status).toBe(400);
    await expectFilm(edge, `${signed}film.mp4`);
  });
});
