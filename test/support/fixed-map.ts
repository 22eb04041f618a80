import { dirname } from 'node:path';
import { afterAll, beforeEach } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { startOrigin } from '../../cli/origin/server.ts';
import { webRoutes } from '../../worker/routes/web.ts';

const SECONDS = 600;

/** A map with a kept point every ten seconds, the first at `start`. */
export const evenMap = (start = 0) => ({
  version: 1,
  duration: SECONDS,
  maxDrift: 10,
  maxDriftShare: 1 / 3,
  points: Array.from({ length: SECONDS / 10 }, (_, at) => start + at * 10).map((time) => ({
    time,
    until: time + 0.5,
    segment: 10,
    offset: 0,
  })),
});

/**
 * Serves a real clip and the helper, with whatever a test sets in `answerMap` and `answerHint`, so that every landing is known.
 * Like the edge, it serves the clip under a signed prefix too, and redirects `/_/seek`.
 */
export async function useFixedMap(format = 'mp4') {
  const clip = await makeClip({ seconds: SECONDS, format });
  const host = { url: '', mapsAsked: [], hintsAsked: [], answerMap: (_response, _src) => {}, answerHint: undefined };
  const server = await startOrigin({
    dir: dirname(clip),
    bitsPerSecond: 16e6,
    async intercept(request, response) {
      request.url = request.url.replace(/^\/_\/s\/[^/]+/, '');
      const { pathname, searchParams } = new URL(request.url, 'http://host');
      if (!pathname.startsWith('/_/')) return false;
      if (pathname === '/_/map') {
        host.mapsAsked.push(searchParams.get('src'));
        host.answerMap(response, searchParams.get('src'));
      } else if (pathname === '/_/hint') {
        host.hintsAsked.push({ src: searchParams.get('src'), time: Number(searchParams.get('t')) });
        host.answerHint(response, Number(searchParams.get('t')));
      } else if (pathname === '/_/seek') {
        response.writeHead(302, { location: `${searchParams.get('src')}#t=${searchParams.get('t')}` }).end();
      } else {
        const reply = await webRoutes.request(pathname.slice(2));
        response.setHeaders(reply.headers).end(await reply.text());
      }
      return true;
    },
  });
  host.url = server.url;
  beforeEach(() => {
    host.mapsAsked = [];
    host.hintsAsked = [];
    host.answerHint = (response) => response.end('{"near":false}');
    host.answerMap = (response) => response.end(JSON.stringify(evenMap()));
  });
  afterAll(server.close);
  return host;
}
