import { gzipSync } from 'node:zlib';
import { breaksAt } from './field.ts';

const redirect = (location) => ({ status: 302, headers: { location } });
const playlistOf = (...lines) => Buffer.from(['#EXTM3U', ...lines, ''].join('\n'));
const HLS = { 'content-type': 'application/vnd.apple.mpegurl' };
const SEGMENTS = ['0.ts', '1.ts', '2.ts'];
const MEDIA = ['#EXT-X-TARGETDURATION:4', ...SEGMENTS.flatMap((name) => ['#EXTINF:4,', name])];
const ENDED = playlistOf(...MEDIA, '#EXT-X-ENDLIST');

/** The settings of the edge that the cases meet, but for `REDIRECT_HOSTS`, which names `allowed`. */
export const CASE_VARS = { IGNORE_QUERY: 'sig', IGNORE_VARY: 'X-Harmless' };

/**
 * Set-ups from the field, each as [name, the cause by which it gets no kept points if any, a function that builds it
 * and gives its path]. `origin`, `allowed` and `stranger` are scripted origins, and `clip` is an MP4.
 */
export function originCases({ origin, allowed, stranger }, clip) {
  let count = 0;
  const video =
    (content = {}, query = '') =>
    () =>
      origin.add({ bytes: clip, ...content }).path + query;
  const sending = (headers) => video({ headers });
  const scripted = (script) => video({ script });
  const movedTo = (server) => () => {
    const { path } = server.add({ bytes: clip });
    return scripted(() => redirect(`${server.url}${path}?signature=secret`))();
  };
  const title =
    ({ server = origin, playlist = {}, segment = {} } = {}) =>
    () => {
      const folder = `/title-${++count}/`;
      for (const name of SEGMENTS) server.add({ path: folder + name, size: 5000, ...segment });
      return server.add({ path: `${folder}index.m3u8`, bytes: ENDED, headers: HLS, ...playlist }).path;
    };
  /** The title lies on `server`, and the origin redirects these of its files there. */
  const redirectedTitle = (server, names) => () => {
    const path = title({ server })();
    const folder = `/front-${++count}/`;
    for (const name of names) {
      origin.add({ path: folder + name, script: () => redirect(server.url + path.replace('index.m3u8', name)) });
    }
    return `${folder}index.m3u8`;
  };
  const wants = (isAllowed) => (request) => (isAllowed(request) ? undefined : { status: 403 });
  const ignores = (form) => scripted(({ headers }) => (form.test(headers.range ?? '') ? { send: 'whole' } : undefined));

  return [
    ['an honest origin', undefined, video()],
    ['a weak ETag', undefined, sending({ etag: 'W/"a"' })],
    ['only Last-Modified', undefined, sending({ etag: null, 'last-modified': 'Sun, 01 Mar 2026 10:00:00 GMT' })],
    ['no validator', 'no-validator', sending({ etag: null })],
    [
      'a date of now',
      'unsteady-validator',
      scripted(() => ({ headers: { etag: null, 'last-modified': new Date().toUTCString() } })),
    ],
    [
      'an ETag from each of two servers',
      'unsteady-validator',
      scripted((_, at) => ({ headers: { etag: `"${at % 2}"` } })),
    ],
    ['private', 'private', sending({ 'cache-control': 'private, max-age=60' })],
    ['no-store', 'no-store', sending({ 'cache-control': 'no-store' })],
    ['no-cache', undefined, sending({ 'cache-control': 'no-cache' })],
    ['a lifetime that a CDN has used up', undefined, sending({ 'cache-control': 'max-age=3600', age: '3599' })],
    ['a cookie', undefined, sending({ 'set-cookie': 'id=1' })],
    ['Vary: User-Agent', 'vary', sending({ vary: 'User-Agent' })],
    ['a Vary in IGNORE_VARY', undefined, sending({ vary: 'X-Harmless, Origin' })],
    ['a video typed as a page', 'not-media', sending({ 'content-type': 'text/html' })],
    ['a label that is no coding', undefined, sending({ 'content-encoding': 'aws-chunked' })],
    ['a false gzip label', 'origin-encoded', sending({ 'content-encoding': 'gzip' })],
    ['gzip where allowed', undefined, scripted(({ headers }) => ({ gzip: /gzip/.test(headers['accept-encoding']) }))],
    ['gzip always', 'origin-ignores-range', scripted(() => ({ send: 'whole', gzip: true }))],
    ['Range ignored', 'origin-ignores-range', ignores(/./)],
    ['open ranges ignored', undefined, ignores(/-$/)],
    ['suffixes ignored', undefined, ignores(/=-/)],
    ['replies that break off', undefined, scripted(breaksAt(100_000, () => undefined))],
    ['HEAD refused', undefined, scripted(wants(({ method }) => method !== 'HEAD'))],
    ['a User-Agent wanted', undefined, scripted(wants(({ headers }) => headers['user-agent']))],
    ['a Referer wanted', 'origin-status', scripted(wants(({ headers }) => headers.referer))],
    ['a token wanted', undefined, video({ script: wants(({ url }) => url.includes('sig=good')) }, '?sig=good')],
    ['no such file', 'origin-status', () => '/absent.mp4'],
    ['an empty file', 'empty-file', video({ bytes: Buffer.alloc(0) })],
    ['no video', 'unindexed', video({ bytes: Buffer.alloc(5000, 'junk') })],
    ['a redirect to an allowed host', undefined, movedTo(allowed)],
    ['a redirect to another host', 'redirect-not-allowed', movedTo(stranger)],
    ['a redirect loop', 'redirect-loop', scripted(({ url }) => redirect(url))],
    ['a title', undefined, title()],
    ['a live title', 'unusable-manifest', title({ playlist: { bytes: playlistOf(...MEDIA) } })],
    [
      'a gzipped playlist',
      undefined,
      title({ playlist: { bytes: gzipSync(ENDED), headers: { ...HLS, 'content-encoding': 'gzip' } } }),
    ],
    ['private segments', 'private', title({ segment: { headers: { 'cache-control': 'private' } } })],
    ['a playlist redirected to another folder', undefined, redirectedTitle(origin, ['index.m3u8'])],
    ['a playlist redirected to an allowed host', 'playlist-moved', redirectedTitle(allowed, ['index.m3u8'])],
    ['a whole title redirected to an allowed host', undefined, redirectedTitle(allowed, ['index.m3u8', ...SEGMENTS])],
  ];
}
