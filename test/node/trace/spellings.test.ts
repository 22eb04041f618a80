import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readCatalogue, readTrace } from '../../../loadgen/trace/read-trace.ts';
import { scratchFile, scratchFolder } from '../../support/traces.ts';

const HEADER = ['t_s', 'session', 'video', 'event', 'from_s', 'to_s'];
const ROWS = [
  [0, 'a', 'café', 'start', '', 0],
  [5, 'b', 'café', 'start', '', 0],
  [17, 'a', 'café', 'seek', 17.125, 4232],
  [63, 'a', 'café', 'pause', 4278.5, ''],
  [63, 'a', 'café', 'play', '', 4278.5],
  [3700, 'a', 'café', 'stop', 7915.5, ''],
];
const CATALOGUE = [{ video: 'café', duration: 9000, bitrate: 1e6 }];
const EXPECTED = [
  {
    id: 'a',
    video: 'café',
    startsAt: 0,
    actions: [
      { at: 0, event: 'start', to: 0 },
      { at: 17, event: 'seek', from: 17.125, to: 4232 },
      { at: 63, event: 'pause', from: 4278.5 },
      { at: 63, event: 'play', to: 4278.5 },
      { at: 3700, event: 'stop', from: 7915.5 },
    ],
  },
  {
    id: 'b',
    video: 'café',
    startsAt: 5,
    actions: [
      { at: 0, event: 'start', to: 0 },
      { at: 30, event: 'stop', from: 30 },
    ],
  },
];

function table({ header = HEADER, rows = ROWS, delimiter = ',', number = String, time = number, cell = String } = {}) {
  const spell = (value, at) => (typeof value === 'number' ? (at === 0 ? time : number)(value) : value);
  return `${[header, ...rows.map((row) => row.map(spell))].map((row) => row.map((one) => cell(one)).join(delimiter)).join('\n')}\n`;
}
const CLEAN = table();
const inQuotes = (text) => `"${text}"`;
const inLocale = (locale) => (value) => value.toLocaleString(locale);
const clock = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 23);
const date = (seconds, day = 12) => new Date(Date.UTC(2026, 2, day, 23, 30, seconds));
const dated = (locale, options, day) => (seconds) =>
  `"${date(seconds, day).toLocaleString(locale, { timeZone: 'UTC', ...options })}"`;
const sessionsIn = async (content, dialect) => [
  ...(await readTrace(scratchFile(content), CATALOGUE, dialect)).sessions,
];

describe('a trace reads the same', () => {
  test.each([
    ['clean', CLEAN],
    ['with a byte-order mark', `\uFEFF${CLEAN}`],
    ['in UTF-16LE with tabs', Buffer.from(`\uFEFF${table({ delimiter: '\t' })}`, 'utf16le')],
    ['in UTF-16BE with no mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['in a named code page', Buffer.from(CLEAN, 'latin1'), { encoding: 'windows-1252' }],
    ['with a code page only in the title', Buffer.concat([Buffer.from('Vidéos\n', 'latin1'), Buffer.from(CLEAN)])],
    ['with decomposed accents', CLEAN.normalize('NFD')],
    ['with invisible characters', CLEAN.replace(',a,café,seek', ',a\u200b,\u200ecafé\ufe0f,se\u00adek')],
    ['gzipped', gzipSync(CLEAN)],
    ...['\r\n', '\r', '\r\r\n'].map((end) => [`with lines ending ${JSON.stringify(end)}`, CLEAN.replaceAll('\n', end)]),
    ['with no last line end', CLEAN.trim()],
    [
      'with semicolons and decimal commas',
      table({ delimiter: ';', number: (value) => String(value).replace('.', ',') }),
    ],
    ...['en-US', 'de-DE', 'fr-FR', 'de-CH'].map((locale) => [
      `with the thousands of ${locale}`,
      table({ number: inLocale(locale), cell: inQuotes }),
    ]),
    ['with exponents', table({ number: (value) => value.toExponential().toUpperCase() })],
    ['with a sep= line', `sep=:\n${table({ delimiter: ':' })}`],
    [
      'with titles, comments and blank rows',
      `"Export, March\n\n# by the player\n${CLEAN.replaceAll('\n', '\n,,,,,\n\n# note, here\n')}`,
    ],
    ['with other headers', table({ header: ['Time (s)', ' Session ID', 'VIDEO', 'Event ', 'From [s]', 'toS'] })],
    ['with a row of units', table({ rows: [['s', '', '', '', 's', 's'], ...ROWS] })],
    [
      'in milliseconds',
      table({ header: HEADER.map((name) => name.replace('_s', '_ms')), number: (value) => value * 1000 }),
    ],
    ['with units on values', table({ number: (value) => `${value} s` })],
    [
      'with other columns, in another order',
      table({ header: ['time', ...HEADER.toReversed()], rows: ROWS.map((row) => ['"x,\ny"', ...row.toReversed()]) }),
    ],
    ['padded and capitalised', table({ delimiter: ' , ' }).replace('seek', 'SEEK')],
    ['as a Markdown table', table({ delimiter: ' | ' }).replace(/^.+$/gm, '| $& |').replace('\n', '\n|--|--|\n')],
    ['with words for no value', table({ cell: (text) => (text === '' ? 'N/A' : text) })],
    ['without its last empty cells', CLEAN.replace(/,$/gm, '')],
    ['joined from two files', `${table({ rows: ROWS.slice(0, 3) })}\uFEFF${table({ rows: ROWS.slice(3) })}`],
    ['newest first', table({ rows: ROWS.toReversed() })],
    ['unsorted', table({ rows: [5, 2, 3, 0, 4, 1].map((at) => ROWS[at]) })],
    ['grouped by session, with hh:mm:ss', table({ rows: [0, 2, 3, 4, 5, 1].map((at) => ROWS[at]), time: clock })],
    ['with hh:mm:ss', table({ number: clock })],
    [
      'with m:ss',
      table({ number: (value) => `${Math.floor(value / 60)}:${(value % 60).toFixed(3).padStart(6, '0')}` }),
    ],
    ['with ISO durations', table({ number: (value) => `PT${Math.floor(value / 60)}M${value % 60}S` })],
    ['with ISO times', table({ time: (seconds) => date(seconds).toISOString() })],
    [
      'with a zone that changes',
      table({
        time: (t) =>
          t < 60
            ? date(t).toISOString()
            : date(t + 3600)
                .toISOString()
                .replace('Z', '+01:00'),
      }),
    ],
    ['with Unix milliseconds', table({ time: (seconds) => date(seconds).getTime() })],
    ['with HTTP dates', table({ time: (seconds) => inQuotes(date(seconds).toUTCString()) })],
    ...['en-US', 'en-GB', 'de-DE', 'ja-JP'].map((locale) => [
      `with the dates of ${locale}`,
      table({ time: dated(locale) }),
    ]),
    ['with named months', table({ time: dated('en-US', { dateStyle: 'medium', timeStyle: 'medium' }) })],
    ['with a named date order', table({ time: dated('en-US', {}, 4) }), { dateOrder: 'mdy' }],
  ])('%s', async (_, content, dialect) => {
    expect(await sessionsIn(content, dialect)).toEqual(EXPECTED);
  });
});

describe('a trace is refused with the line and the cause', () => {
  const row = (text) => `${HEADER}\n0,a,café,start,,\n${text}\n`;
  test.each([
    [row('5,a,café,,,'), /line 3: event is empty/],
    [row('5,a,café,seek,4,'), /line 3: to_s is empty/],
    [row('5,a,café,seek,4,-1'), /line 3: to_s is "-1"/],
    [row('soon,a,café,stop,,'), /line 3: t_s is "soon"/],
    [row('2026-02-30 10:00,a,café,stop,,'), /line 3: t_s is "2026-02-30 10:00"/],
    [row('5,a,tea,stop,,'), /line 3: the video "tea" is not in the catalogue/],
    [row('5,,café,stop,,'), /line 3: session is empty/],
    [row('5,a,café,seek,4,5,12,5'), /line 3: it has 8 cells and the header has 6/],
    [row('5,"a,café,stop,,\n6,a,café,stop,,'), /line 3: a quotation mark/],
    [row('5,"a,café,stop,,\n6,a,café,stop,,\n7,a",café,stop,,'), /line 3: a quotation mark/],
    [row('5,a,café,seek,,"1,234"'), /line 3: "1,234" can be read in two ways.*--decimal/],
    [row('5,a,café,seek,,1.234').replaceAll(',', ';'), /line 3: "1.234" can be read in two ways/],
    [
      row('5.5,a,café,seek,1.234,"7,5"'),
      /line 3: "1.234" can be read in two ways, as the file has both "5.5" and "7,5"/,
    ],
    [row('2026-03-01T10:00:00Z,a,café,stop,,'), /line 3: t_s is over 20 years after line 2/],
    [table({ time: dated('en-GB', {}, 4) }), /line 2: "04\/03\/2026, 23:30:00" can be read in two ways.*--date-order/],
    [
      table({
        time: (t) =>
          date(t)
            .toISOString()
            .replace(t ? 'Z' : '', ''),
      }),
      /line 3: .* has no time zone/,
    ],
    [table({ time: (t) => clock(t + 86_000) }), /line 7: t_s seems to pass midnight/],
    [table({ rows: ROWS.slice(0, 4), time: (t) => clock(t + 3590).slice(3) }), /line 4: t_s seems to pass the hour/],
    [table({ time: (t) => 46_000 + t / 86_400 }), /t_s seems to count days/],
    [Buffer.from(CLEAN, 'latin1'), /line 2: video .* is not UTF-8 text.*--encoding/],
    [`Title\n${CLEAN.replace('event', 'what')}`, /line 2: there is no event column/],
    [CLEAN.replace('to_s', 'T_S'), /line 1: both "t_s" and "T_S" could be the t_s column/],
    ['', /must begin with a header with the columns t_s, session, video, event/],
    [`${HEADER}\n`, /has no events/],
    ['PK\x03\x04sheet', /Save the sheet as CSV/],
    [gzipSync(CLEAN).subarray(0, 60), /the gzip file is cut short/],
  ])('case %#', async (content, cause) => {
    await expect(sessionsIn(content)).rejects.toMatchObject({ exitCode: 2, message: expect.stringMatching(cause) });
  });

  test('far down a file with CRLF and cells of several lines', async () => {
    const text = `Title\r\n${HEADER},note\r\n${'0,a,café,play,,,"one\r\ntwo"\r\n\r\n'.repeat(9000)}1,a,café,seek`;
    await expect(sessionsIn(text)).rejects.toThrow('line 27003: to_s is empty');
  });
});

describe('a catalogue', () => {
  const read = (text, dialect) => readCatalogue({ name: 'videos.csv', bytes: Buffer.from(text) }, dialect);

  test.each([
    ['video,duration_s\nfilm,5400'],
    ['Video;Length (min);Bitrate (Mbit/s)\nfilm;90;1,5\nTotal;90;'],
    ['video,duration (h),bitrate_kbps\nfilm,1:30,1500\nfilm,1.5,1500'],
    ['video,duration,bitrate\nfilm,1h 30m,1.5 Mbps'],
    ['video,duration_s,bitrate\nfilm,"5,400","1,500,000"'],
    ['video;duration_s\nfilm;5.400', { decimal: 'comma' }],
  ])('reads %j', async (text, dialect) => {
    expect(await read(text, dialect)).toEqual([{ video: 'film', duration: 5400, bitrate: 1.5e6 }]);
  });

  test.each([
    ['video,duration_s,bitrate\nfilm,60,1500', /line 2: bitrate is "1500".*bitrate_kbps/],
    ['video,duration_s\nfilm,0', /line 2: duration_s is 0/],
    ['video,duration_s\nfilm,65:51:00', /line 2: .*at most 48 hours/],
    ['video,duration_s\nfilm,60\nfilm,61', /line 3: "film" is listed above/],
    ['video,duration_s\n', /lists no videos/],
  ])('refuses %j', async (text, cause) => {
    await expect(read(text)).rejects.toThrow(cause);
  });

  test('is found beside its trace', async () => {
    const dir = scratchFolder({ 'events.csv': CLEAN, 'videos.csv': 'video,duration_s,bitrate\ncafé,9000,1Mbps' });
    expect((await readTrace(join(dir, 'events.csv'))).catalogue).toEqual(CATALOGUE);
  });

  test('is inferred where there is none, and the label says so', async () => {
    const { catalogue, label } = await readTrace(scratchFile(CLEAN));
    expect(catalogue).toEqual([{ video: 'café', duration: 7917, bitrate: 1.5e6 }]);
    expect(label).toMatch(/video lengths inferred/);
  });
});
