import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readPathList } from '../../../cli/admin/paths.ts';

const dir = await mkdtemp(join(tmpdir(), 'snapseek-list-'));
afterAll(() => rm(dir, { recursive: true }));

async function read(content) {
  await writeFile(join(dir, 'list.txt'), content);
  return readPathList(join(dir, 'list.txt'), 'https://edge.example');
}

test.each([
  ['plain', '/a.mp4\n/é b.mp4\n'],
  ['already encoded', '/a.mp4\n/%C3%A9%20b.mp4'],
  ['with comments and blank lines', '# Monday\n\n  /a.mp4  \r\n/é b.mp4\r\n\r\n'],
  ['with comments after paths', '/a.mp4 #1\n/é b.mp4\t# premiere, /c.mp4'],
  ['from a spreadsheet', '\ufeffPath;;\r\n"/a.mp4";;\r\n;;\r\n"/é b.mp4";;\r\n'],
  ['in UTF-16', Buffer.from('\ufeff/a.mp4\r\n/é b.mp4', 'utf16le')],
  ["of the target's URLs", 'https://edge.example/a.mp4#t=5\nhttps://edge.example/é b.mp4'],
])('reads a list that is %s', async (_, content) => {
  expect(await read(content)).toEqual(['/a.mp4', '/%C3%A9%20b.mp4']);
});

test('keeps queries, commas and a # in a name', async () => {
  expect(await read('/a,b.mp4?v=2\n/no#1.mp4\n/no #2.mp4\n/c.mp4?ids=1,2')).toEqual([
    '/a,b.mp4?v=2',
    '/no%231.mp4',
    '/no%20%232.mp4',
    '/c.mp4?ids=1,2',
  ]);
});

test.each([
  ['/a.mp4\nb.mp4', /line 2: "b.mp4" must be a path/],
  ['https://other.example/a.mp4', /line 1: .* a URL on the target/],
  ['/a.mp4\t3600', /more than one path/],
  ['/a.mp4 /b.mp4', /more than one path/],
  ['/a.mp4\n/b.mp4,3600', /line 2: "\/b.mp4,3600" has more than a path/],
  ['/a.m3u8?v=2 the premiere', /more than a path/],
  ['/watch/7;1:00:00', /more than a path/],
  ['/a\u200b.mp4', /"\/a<U\+200B>.mp4" holds an invisible character/],
  ['/a.mp4, /b.mp4', /more than one path/],
  [Buffer.from('/é.mp4', 'latin1'), /not UTF-8/],
  [`/${' '.repeat(9000)}a`, /line 1: it is over the limit of 8,192/],
  ['/a\n'.repeat(100_001), /limit of 100,000/],
])('refuses a bad list by line and cause (%#)', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});
