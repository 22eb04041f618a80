import { expect, it } from 'vitest';
import { packTitle, unpackTitle } from '../../../../worker/titles/parse/packing.ts';
import { TitleFiles } from '../../../../worker/titles/parse/title-files.ts';
import { ladder, titleOf, vod } from '../../../support/manifests.ts';

const untidy = await titleOf({
  '/t/a.m3u8': vod(
    '#EXT-X-KEY:METHOD=AES-128,URI="/keys/1"',
    '#EXTINF:2.002,\naa',
    '#EXT-X-GAP\n#EXTINF:1,\ngap',
    '#EXT-X-MAP:URI="all",BYTERANGE="10@0"',
    '#EXTINF:2,\n#EXT-X-BYTERANGE:5@10\nall',
    '#EXTINF:2,\n#EXT-X-BYTERANGE:5\nall',
    '#EXT-X-MAP:URI="/ad/init"\n#EXTINF:0.033333,\n/ad/ia',
  ),
});

it('unpacks what it packed, through JSON', async () => {
  for (const title of [untidy, await titleOf(ladder(30))]) {
    expect(unpackTitle(JSON.parse(JSON.stringify(packTitle(title))))).toEqual(title);
  }
});

it('finds a segment by its URL and offset, and knows every other file of the title', () => {
  const parts = new TitleFiles(untidy);
  expect([0, 10, 14, 15, 20].map((offset) => parts.find('/t/all', offset)?.segment)).toEqual([
    undefined,
    1,
    1,
    2,
    undefined,
  ]);
  expect(parts.find('/ad/ia', 7)).toEqual({ rendition: 0, segment: 3 });
  expect(['/keys/1', '/ad/init', '/t/a.m3u8', '/t/other'].map((url) => parts.has(url))).toEqual([
    true,
    true,
    true,
    false,
  ]);
  expect(parts.prefixes()).toEqual(['/t/a', '/keys/1', '/ad/i']);
});
