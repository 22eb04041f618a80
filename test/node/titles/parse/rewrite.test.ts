import { describe, expect, it } from 'vitest';
import { readPlaylist, rewrite, withStart } from '../../../../worker/titles/parse/rewrite.ts';
import { mpd, paths, playlist, vod } from '../../../support/manifests.ts';

const rewritten = (text, prefix = '') => rewrite(readPlaylist(text, paths), { host: 'https://edge.test', prefix });

describe('an HLS playlist', () => {
  const withUri = (uri) =>
    `\uFEFF${vod(
      `#EXT-X-MEDIA:TYPE=AUDIO,NAME="Русский, URI=/base/x",URI="${uri}"`,
      `#EXT-X-MAP:URI="${uri}",BYTERANGE="1@0"\t`,
      `#EXT-X-KEY:METHOD=AES-128,URI="${uri}"`,
      '# https://origin.test/base/comment',
      '#EXTINF:2,URI="/base/title"',
      ` ${uri} `,
    ).replaceAll('\n', '\r\n')}`;

  it.each([
    ['https://origin.test/base/a%20b/é.m4s?x=1', '/a%20b/é.m4s?x=1'],
    ['HTTP://Origin.test/base/a', '/a'],
    ['https://origin.test:443/base/a', '/a'],
    ['//spare.test:8443/a', '/a'],
    ['https://spare.test:8443?a', '/?a'],
    ['/base/a', '/a'],
    ['/elsewhere/a', '/elsewhere/a'],
  ])('leads %s to the edge, under the signature if there is one', (uri, path) => {
    expect(rewritten(withUri(uri))).toBe(withUri(path));
    expect(rewritten(withUri(uri), '/_/s/token')).toBe(withUri(`/_/s/token${path}`));
  });

  it.each([
    'a/b.ts',
    '../b.ts',
    'https://other.test/base/a',
    'https://origin.test.other.test/base/a',
    'https://origin.test@other.test/base/a',
    'https://origin.test/basement/a',
    'https://origin.test/base//other.test/a',
    'https://spare.test/a',
    'data:text/plain;base64,AA/A',
  ])('leaves %s alone', (uri) => {
    expect(rewritten(withUri(uri), '/_/s/token')).toBe(withUri(uri));
  });

  it('is live until it says that it has ended', () => {
    const live = (text) => readPlaylist(text, paths).live;
    expect(live(playlist('#EXT-X-PLAYLIST-TYPE:EVENT', '#EXTINF:2,#EXT-X-ENDLIST', 'a.ts'))).toBe(true);
    expect(live(vod('#EXTINF:2,', 'a.ts'))).toBe(false);
  });

  it('gets one EXT-X-START, in its own line endings', () => {
    expect(withStart('#EXTM3U\r\n#EXT-X-START:TIME-OFFSET=1\r\na.ts\r\n', 20.021)).toBe(
      '#EXTM3U\r\n#EXT-X-START:TIME-OFFSET=20.021,PRECISE=YES\r\na.ts\r\n',
    );
  });
});

describe('an MPD', () => {
  const withHost = (host, root) =>
    mpd(`<!-- https://origin.test/base/ --><Location>${host}/a.mpd</Location>
      <BaseURL serviceLocation='a>b'>\n ${host}/x/ </BaseURL><BaseURL><![CDATA[${host}/y/]]></BaseURL>
      <Period><SegmentTemplate id=" media='/base/no'" media = '${host}/$Number%05d$?a&amp;b' initialization="${root}/i"/>
        <AdaptationSet><BaseURL>https://other.test/</BaseURL>
          <Representation><BaseURL>/base/theirs</BaseURL><SegmentList><SegmentURL media="${host}/1"/><SegmentURL media="/base/2"/></SegmentList></Representation>
        </AdaptationSet></Period>`);

  it('has its URIs of the origin led to the edge, and no others', () => {
    const text = withHost('https://origin.test/base', '/base');
    expect(rewritten(text)).toBe(withHost('https://edge.test', ''));
    expect(rewritten(text, '/_/s/t')).toBe(withHost('https://edge.test/_/s/t', '/_/s/t'));
  });

  it("takes a viewer's made-up prefix as text", () => {
    expect(rewritten(mpd("<S media='/a'/>"), "/_/s/'&$")).toBe(mpd("<S media='/_/s/%27%26%24/a'/>"));
  });

  it('is live when dynamic', () => {
    expect(readPlaylist(mpd('', 'type="dynamic"'), paths).live).toBe(true);
    expect(readPlaylist(mpd('<!-- type="dynamic" -->'), paths).live).toBe(false);
  });
});
