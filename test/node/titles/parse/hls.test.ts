import { describe, expect, it } from 'vitest';
import { ladder, playlist, timed, titleOf, vod } from '../../../support/manifests.ts';

const segmentsOf = async (text) => (await titleOf({ '/t/a.m3u8': text })).renditions[0].segments;

describe('a master playlist', () => {
  it('gives each video its audio, the default first', async () => {
    const title = await titleOf(ladder(3));
    expect(title).toMatchObject({ format: 'hls', duration: 6 });
    expect(title.renditions.map(({ id, kind, bandwidth, audio }) => [id, kind, bandwidth, audio])).toEqual([
      ['/t/de.m3u8', 'audio', 0, []],
      ['/t/en.m3u8', 'audio', 0, []],
      ['/t/low.m3u8', 'video', 400_000, ['/t/en.m3u8', '/t/de.m3u8']],
      ['/t/high.m3u8', 'video', 1_600_000, ['/t/en.m3u8', '/t/de.m3u8']],
    ]);
  });

  it('knows subtitles and audio-only variants, and reads a playlist listed twice once', async () => {
    const asked = [];
    const master = playlist(
      '#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="a, URI=b",URI="s.m3u8"',
      '#EXT-X-STREAM-INF:CODECS="avc1.4d401e,mp4a.40.2",BANDWIDTH=900,AVERAGE-BANDWIDTH=700',
      'v.m3u8',
      '#EXT-X-STREAM-INF:BANDWIDTH=1000',
      'v.m3u8',
      '#EXT-X-STREAM-INF:BANDWIDTH=64,CODECS="mp4a.40.2"',
      'a.m3u8',
    );
    const media = timed('x', [2]);
    const title = await titleOf({ '/m.m3u8': master, '/s.m3u8': media, '/v.m3u8': media, '/a.m3u8': media }, asked);
    expect(title.renditions.map(({ kind, bandwidth }) => `${kind} ${bandwidth}`)).toEqual([
      'other 0',
      'video 700',
      'audio 64',
    ]);
    expect(asked).toHaveLength(4);
  });

  it('never reads a playlist on another host', async () => {
    const asked = [];
    const variant = (uri) => `#EXT-X-STREAM-INF:BANDWIDTH=1\n${uri}`;
    const master = playlist(
      ...['https://other.test/a.m3u8', '//other.test/a.m3u8', '/\\other.test/a.m3u8', 'https://origin.test/a.m3u8'].map(
        variant,
      ),
      variant('https://origin.test/base/v/a.m3u8'),
    );
    const title = await titleOf({ '/m.m3u8': master, '/v/a.m3u8': timed('x', [2]) }, asked);
    expect(asked).toEqual(['/m.m3u8', '/v/a.m3u8']);
    expect(title.renditions[0].segments[0].url).toBe('/v/x0.m4s');
  });

  it('passes variables on to the playlists that import them', async () => {
    const title = await titleOf({
      '/m.m3u8?token=abc': playlist(
        '#EXT-X-DEFINE:QUERYPARAM="token"',
        '#EXT-X-DEFINE:NAME="dir",VALUE="hd"',
        '#EXT-X-STREAM-INF:BANDWIDTH=1',
        '{$dir}/a.m3u8',
      ),
      '/hd/a.m3u8': vod('#EXT-X-DEFINE:IMPORT="token"', '#EXTINF:2,', '0.ts?t={$token}'),
    });
    expect(title.renditions[0].segments[0].url).toBe('/hd/0.ts?t=abc');
  });
});

describe('a media playlist', () => {
  it('continues a byte range that has no offset', async () => {
    const segments = await segmentsOf(
      vod(
        '#EXT-X-MAP:URI="a.mp4",BYTERANGE="800@0"',
        '#EXTINF:4,\n#EXT-X-BYTERANGE:1000@800\na.mp4',
        '#EXT-X-BYTERANGE:1200\n#EXTINF:4,\na.mp4',
      ),
    );
    expect(segments.map(({ range }) => range)).toEqual([
      { start: 800, end: 1800 },
      { start: 1800, end: 3000 },
    ]);
    expect(segments[1].init).toEqual({ url: '/t/a.mp4', range: { start: 0, end: 800 } });
  });

  it('runs its clock across discontinuities and gaps, and follows a change of init segment', async () => {
    const segments = await segmentsOf(
      vod(
        '#EXT-X-MAP:URI="i.mp4"\n#EXTINF:4.004,a title\na.m4s',
        '#EXT-X-GAP\n#EXTINF:2,\nmissing.m4s',
        '#EXT-X-DISCONTINUITY\n#EXT-X-MAP:URI="../ad/i.mp4"\n#EXTINF:3\n../ad/b c.m4s',
      ),
    );
    expect(segments.map(({ url, time, init }) => [url, time, init.url])).toEqual([
      ['/t/a.m4s', 0, '/t/i.mp4'],
      ['/ad/b%20c.m4s', 6.004, '/ad/i.mp4'],
    ]);
  });

  it('lists its keys apart from its segments', async () => {
    const key = (uri) => `#EXT-X-KEY:METHOD=AES-128,URI="${uri}"\n#EXTINF:2,\na.ts`;
    const title = await titleOf({
      '/t/a.m3u8': vod(key('1.key'), key('skd://id'), key('/k?id=2'), '#EXT-X-KEY:METHOD=NONE'),
    });
    expect(title.keys).toEqual(['/t/1.key', '/k?id=2']);
  });

  it.each([
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['a byte-order mark', (text) => `\uFEFF${text}`],
    ['stray white space and comments', (text) => text.replaceAll('\n', ' \t\n\n# note\n  ')],
    ['type VOD in place of the end tag', (text) => text.replace('ENDLIST', 'PLAYLIST-TYPE:VOD')],
  ])('reads the same with %s', async (_, change) => {
    const text = timed('x', [2, 3.5, 2]);
    expect(await segmentsOf(change(text))).toEqual(await segmentsOf(text));
  });

  it.each([
    [playlist('#EXTINF:2,', 'a.ts'), 'is live'],
    [vod('a.ts'), '"a.ts" has no EXTINF'],
    [vod('#EXTINF:soon,', 'a.ts'), 'duration "soon," is not a usable time'],
    [vod('#EXTINF:2,', '#EXT-X-BYTERANGE:100', 'a.ts'), 'has no offset'],
    [vod('#EXTINF:2,', '#EXT-X-BYTERANGE:-1@0', 'a.ts'), 'is malformed'],
    [vod('#EXTINF:2,', 'http://[/a.ts'), 'is malformed'],
    [vod('#EXTINF:2,', '{$x}.ts'), 'variable "x" is not defined'],
    [vod('#EXTINF:2,', 'https://other.test/a.ts'), 'no video or audio segments on this origin'],
    [String(Buffer.from(`\uFEFF${vod()}`, 'utf16le')), 'is in UTF-16'],
    ['\n', 'is empty'],
    ['<html>Sign in</html>', 'neither an HLS playlist nor a DASH manifest'],
  ])('says why it cannot use %j', async (text, reason) => {
    await expect(segmentsOf(text)).rejects.toThrow(reason);
  });
});
