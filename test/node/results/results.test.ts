import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { conclude } from '../../../loadgen/results/conclude.ts';
import { Recorder } from '../../../loadgen/results/recorder.ts';
import { readResult, writeResult } from '../../../loadgen/results/result-files.ts';
import { parseThreshold } from '../../../loadgen/results/thresholds.ts';
import { childrenNamed, parseXml } from '../../../worker/titles/parse/xml.ts';
import { scratchFolder } from '../../support/load/rig.ts';

/** One viewer whose 1,000 seeks, one a second, wait 1 to 1,000 ms, after one very slow seek in warm-up. */
function resultOf({ thresholds = [], name = 'run', extra = [], fillBytes = null } = {}) {
  const recorder = new Recorder();
  const add = (metric, value, at = 0) => recorder.add({ metric, value, measured: true }, at);
  add('viewers_arrived', 1);
  recorder.add({ metric: 'seek_wait', value: 60_000, measured: false }, 0);
  for (let seek = 1; seek <= 1000; seek++) {
    add('seek_wait', seek, seek - 1);
    add('instant_seeks', Number(seek <= 800), seek - 1);
  }
  const totals = { cache_bytes: 250, origin_bytes: 750, watched_bytes: 500, stall: 100, watched_time: 900 };
  for (const [metric, value] of Object.entries({ ...totals, viewers_left: 1 })) add(metric, value, 999);
  for (const sample of extra) recorder.add(sample, 1);
  const plan = {
    ...{
      name,
      label: name,
      root: 'http://edge.test',
      roots: ['http://edge.test'],
      ranges: 'bounded',
      sessionCount: 1,
      seconds: 1000,
    },
    ...{ videos: new Map(), warnings: [], thresholds: thresholds.map(parseThreshold) },
    settings: { base: '', snap: true, hints: 'none', speed: 1, buffer: 30, warmUpUntil: 0 },
  };
  return conclude(plan, recorder, {
    engine: 'embedded',
    startedAt: new Date(0),
    seconds: 1000,
    fillBytes,
    interrupted: false,
  });
}

test('figures follow their definitions, without the warm-up', () => {
  const { metrics, summary } = resultOf({ fillBytes: 250 });
  expect(metrics.seek_wait).toMatchObject({ count: 1000, min: 1, avg: 500.5, max: 1000 });
  expect(metrics.seek_wait.p95 / 950).toBeCloseTo(1, 2);
  expect(summary).toMatchObject({ instantSeekShare: 0.8, byteHitRatio: 0.25, originLoad: 2, stallShare: 0.1 });
  expect(summary).toMatchObject({ instantStartShare: null, rejectionRate: null, fellBehind: false });
});

test('what hints brought counts as origin load', () => {
  const extra = Object.entries({ hint_bytes: 250, unused_hint_bytes: 50 }).map(([metric, value]) => ({
    metric,
    value,
    measured: true,
  }));
  const { summary, passed } = resultOf({ extra, thresholds: ['unused_hint_load:value<=0.1'] });
  expect([summary.originLoad, summary.unusedHintLoad, passed]).toEqual([2, 0.1, true]);
});

test('a long timeline merges its steps and loses nothing', () => {
  const { timeline } = resultOf();
  expect(timeline.map(({ at }) => at)).toEqual(Array.from({ length: 32 }, (_, step) => step * 32));
  expect(timeline[10].seekWaitMed / 336).toBeCloseTo(1, 1);
  expect([timeline[24].instantSeekShare, timeline[25].instantSeekShare, timeline[20].viewers]).toEqual([1, 0, 1]);
  expect(timeline.reduce((sum, { originByteRate }) => sum + originByteRate * 32, 0)).toBe(750);
});

describe('thresholds', () => {
  test.each([
    ['seek_wait:p(95)<960', true],
    ['seek_wait: p(99.9) < 995', false],
    ['seek_wait:avg<=500.5', true],
    ['seek_wait:max<1e3', false],
    ['seek_wait:med!=0', true],
    ['instant_seeks:rate>0.8', false],
    ['instant_seeks:rate>=.8', true],
    ['origin_bytes:count===750', true],
    ['origin_bytes:rate==0.75', true],
    ['byte_hit_ratio:rate>0.3', false],
    ['origin_load:value<2', true],
    ['start_wait:p(95)<1000', false],
  ])('%s gives %s', (threshold, passed) => {
    expect(resultOf({ thresholds: [threshold] })).toMatchObject({ passed, thresholds: [{ passed }] });
  });

  test.each([
    ['p(95)<250', 'a metric, a colon and a condition'],
    ['constructor:rate<1', 'names no metric. There are: start_wait'],
    ['seek_wait:p95<250', 'must use avg or min or med or max or p(N)'],
    ['instant_seeks:avg>0.5', 'must use rate'],
    ['seek_wait:p(101)<1', 'from 0 to 100'],
    ['seek_wait:p(95)<250ms', 'times are in milliseconds'],
    ['instant_seeks:rate>80', 'such as 0.8 for 80%'],
  ])('%s is refused', (threshold, why) => {
    expect(() => parseThreshold(threshold)).toThrow(why);
  });
});

test("a run's name and a server's words stay text in every file", async () => {
  const name = '<script>a|b & "c"\u0007</script>';
  const problem = { cause: '<img src=x>', example: '/[a](b).mp4' };
  const extra = [{ metric: 'failed_requests', value: 1, measured: true, problem }];
  const dir = scratchFolder();
  await writeResult(dir, resultOf({ name, extra, thresholds: ['seek_wait:max<5', 'seek_wait:min<5'] }), [resultOf()]);
  const read = (file) => readFileSync(join(dir, file), 'utf8');

  expect(read('report.html')).not.toMatch(/<script|<img|NaN|undefined|(?:src|href)="/);
  expect(read('summary.md')).toContain('| Measure | run | \\<script\\>a\\|b \\& "c"');
  expect(read('summary.md')).toContain('/\\[a\\](b).mp4');
  expect(read('junit.xml')).not.toMatch(/<script|<img|& /);
  const [suite] = parseXml(read('junit.xml')).children;
  const cases = childrenNamed(suite, 'testcase');
  expect(cases.map(({ attributes, children }) => [attributes.name, children.length > 0])).toEqual([
    ['the run finished', false],
    ['no request failed', true],
    ['seek_wait:max<5', true],
    ['seek_wait:min<5', false],
  ]);
  expect(suite.attributes.failures).toBe('2');
  expect(cases[0].attributes.classname).toBe(name.replace('\u0007', ' '));
});

describe('a result file', () => {
  const result = resultOf({ name: 'Zürich' });
  const text = JSON.stringify(result, null, 2);
  const saved = (content) => {
    const path = join(scratchFolder(), 'saved.json');
    writeFileSync(path, content);
    return readResult(path);
  };

  test.each([
    ['UTF-8 with a mark', `\uFEFF${text}`],
    ["PowerShell's UTF-16", Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['another time zone', JSON.stringify({ ...result, startedAt: '1970-01-01T05:30:00+05:30' })],
    ['a later release that added a field', JSON.stringify({ ...result, added: 1 })],
  ])('reads the same in %s', async (_, content) => {
    expect(await saved(content)).toEqual(result);
  });

  test.each([
    ['it has version 2, and this release reads version 1', JSON.stringify({ ...result, version: 2 })],
    ['it was not written by snapseek load', 'null'],
    ['it is not JSON', text.slice(0, 200)],
    ['it is not Unicode text', Buffer.from(text, 'latin1')],
    ['summary.starts must be number', JSON.stringify({ ...result, summary: { ...result.summary, starts: '1' } })],
    ['startedAt must be a valid time', JSON.stringify({ ...result, startedAt: 'noon' })],
    ['it is over the limit of 5 MB', ' '.repeat(5e6 + 1)],
  ])('is refused if %s', async (why, content) => {
    await expect(saved(content)).rejects.toThrow(why);
  });
});
