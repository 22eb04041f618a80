import { truncateSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { CliError } from '../../../loadgen/options.ts';
import { seededRandom } from '../../../loadgen/random.ts';
import { importLogs } from '../../../loadgen/trace/logs/import-logs.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { cloudFrontLog, evenMedia, logpushLog, nginxLog } from '../../support/access-logs.ts';
import { brokenPromises, scratchFile } from '../../support/traces.ts';

const HEADER = 't_s,session,video,event,from_s,to_s\n';

describe('limits', () => {
  test.each([
    ['a line', () => HEADER + 'x'.repeat(3e6), /line 2: it is over the limit of 1,000,000 characters/],
    ['a quoted cell', () => `${HEADER}0,"${'words\n'.repeat(3e5)}`, /line 2: a quotation mark/],
    ['a name', () => `${HEADER}0,${'s'.repeat(2049)},v,start`, /line 2: session .* up to 2,048 characters/],
    ['a position', () => `${HEADER}0,s,v,seek,0,1e9`, /line 2: to_s .* at most 48 hours/],
    ['a session', () => HEADER + '0,s,v,play,,\n'.repeat(100_001), /line 100002: .* limit of 100,000 events/],
    ['a preamble', () => 'title\n'.repeat(101) + HEADER, /must begin with a header/],
    ['a gzip file', () => gzipSync(HEADER + '\n'.repeat(5e7)), /unpacks to over 500 times its size/],
  ])('%s past its limit is refused', async (_, content, cause) => {
    await expect(readTrace(scratchFile(content()))).rejects.toThrow(cause);
  });

  test('a file past its limit is refused unread', async () => {
    const path = scratchFile(HEADER);
    truncateSync(path, 21e9);
    await expect(readTrace(path)).rejects.toThrow('over the limit of 20 GB');
  });
});

describe('damaged files give a sound workload or a message', () => {
  const SPLINTERS = [
    '"',
    ',',
    ';',
    '\t',
    '\n',
    '\r',
    '\0',
    '-',
    ':',
    '.',
    '9',
    '99999999',
    'e308',
    '{',
    '#',
    '\uFEFF',
    'null',
    '%',
    '/',
    ' ',
  ];
  const requests = [{ at: 0 }, { at: 9, start: 30e6 }, { at: 90, start: 32e6 }, { at: 95, start: 59e6, sent: 1e6 }];
  const readLog = async (path) => (await importLogs([path], { media: evenMedia })).workload;

  test.each([
    ['a table', `${HEADER}0,a,v,start,,0\n1.5,a,v,seek,1.5,"1,200"\n0:09,b,w,pause,9,\n12,a,v,stop,,\n`, readTrace],
    ['a dated table', `${HEADER}2026-03-01T10:00:00Z,a,v,start,,\n13/03/2026 10:00:07 UTC,a,v,seek,,0:50\n`, readTrace],
    [
      'JSON Lines',
      ['play', 'timeupdate', 'seeked', 'pause']
        .map((event, at) => JSON.stringify({ t: at * 5, session: 'a', video: 'v', event, position: at * 40 }))
        .join('\n'),
      readTrace,
    ],
    ['nginx', nginxLog(requests), readLog],
    ['CloudFront', cloudFrontLog(requests), readLog],
    ['Logpush', logpushLog(requests), readLog],
  ])('%s', async (_, sample, read) => {
    const random = seededRandom(7);
    const below = (count) => Math.floor(random() * count);
    const path = scratchFile('');
    const outcomes = new Set();
    for (let round = 0; round < 300; round++) {
      let text = sample;
      for (let edits = 1 + below(3); edits > 0; edits--) {
        const at = below(text.length);
        text = text.slice(0, at) + SPLINTERS[below(SPLINTERS.length)] + text.slice(at + below(4));
      }
      writeFileSync(path, text);
      const outcome = await read(path).then(brokenPromises, (error) => (error instanceof CliError ? 'refused' : error));
      if (outcome !== 'refused') expect(outcome, text).toEqual([]);
      outcomes.add(outcome === 'refused');
    }
    expect(outcomes.size).toBe(2);
  });
});
