import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { parse } from 'csv-parse/sync';
import { expect, test, vi } from 'vitest';
import { define } from '../../../cli/commands/simulate.ts';
import { paperReport } from '../../../loadgen/simulator/paper.ts';
import { PAPER_CONDITIONS, paperLog } from '../../../loadgen/simulator/paper-log.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { POLICY_NAMES } from '../../../worker/policy/settings.ts';
import { parseSettings } from '../../../worker/settings.ts';
import { snapseek } from '../../support/cli.ts';
import { scratchFile, scratchFolder } from '../../support/traces.ts';

const SMALL = ['--videos', '4', '--sessions', '40', '--video-length', '10min'];

/** Runs the command in this process, and gives what it printed. */
async function simulate(...args) {
  const command = new Command().exitOverride().configureOutput({ writeErr() {} });
  define(command);
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  try {
    await command.parseAsync(args, { from: 'user' });
    return write.mock.calls.map(([text]) => text).join('');
  } finally {
    write.mockRestore();
  }
}

test('--json prints only JSON, and --out writes the same results as JSON, CSV and a page', async () => {
  const out = join(scratchFolder(), 'report');
  const sweep = ['--policy', 'uniseg-fsjs,slice-lru', '--budget', '10%,100MB', '--prefix', '15,35'];
  const { code, stdout } = await snapseek(['simulate', ...SMALL, ...sweep, '--json', '--out', out]);
  const { version, results, recommendation } = JSON.parse(stdout);
  expect([code, version]).toEqual([0, 1]);
  expect(results.map(({ policy, budgetBytes, prefixPercent }) => `${policy} ${budgetBytes} ${prefixPercent}`)).toEqual(
    [45e6, 100e6].flatMap((bytes) => [`uniseg-fsjs ${bytes} 15`, `uniseg-fsjs ${bytes} 35`, `slice-lru ${bytes} null`]),
  );
  expect(parseSettings({ ORIGINS: 'https://example.com', ...recommendation.settings }).POLICY).toBe(
    recommendation.settings.POLICY,
  );

  const written = (ending) => readFileSync(join(out, `simulation.${ending}`), 'utf8');
  expect(written('json')).toBe(stdout);
  const shares = (rows) => rows.map(({ instantSeekShare }) => Number(instantSeekShare));
  expect(shares(parse(written('csv'), { columns: true }))).toEqual(shares(results));
  expect(written('html')).toMatch(/Recommended.*By budget.*<svg.*By prefix.*<svg/s);
});

test('the table has every policy, and ends with the settings to use', async () => {
  const text = await simulate(...SMALL, '--budget', '10%', '--var', 'SEGMENT_SIZE=2MB');
  for (const policy of POLICY_NAMES) expect(text).toMatch(new RegExp(`^${policy} +45 MB \\(10%\\) +[\\d.]+%`, 'm'));
  expect(text).toMatch(/\[vars\]\nPOLICY = "adaptive"\nCACHE_BUDGET = "45MB"\nSEGMENT_SIZE = "2MB"\n$/);
});

test('a trace with no seeks has null for what it cannot measure, and its name stays text in the page', async () => {
  const dir = scratchFolder({
    '<b>.csv': 't_s,session,video,event,from_s,to_s\n0,1,a,start,,0\n9,1,a,stop,9,\n',
    'videos.csv': 'video,duration_s\na,60\n',
  });
  const text = await simulate('--trace', join(dir, '<b>.csv'), '--policy', 'adaptive', '--json', '--out', dir);
  expect(JSON.parse(text).results[0]).toMatchObject({ starts: 1, instantSeekShare: null, monthlyBill: null });
  expect(readFileSync(join(dir, 'simulation.html'), 'utf8')).not.toMatch(/<b>|NaN/);
});

test("with the origin's price, it recommends keeping everything, and sets that beside the alternatives", async () => {
  const flags = ['--policy', 'adaptive', '--budget', '20%,100%', '--locations', '1'];
  const text = await simulate(...SMALL, ...flags, '--near-cache', '60%', '--origin-price', '0.09', '--json');
  const { results, recommendation, alternatives } = JSON.parse(text);
  expect(recommendation.settings.CACHE_BUDGET).toBe('450MB');
  const [noCache, inR2] = alternatives;
  const { quantity } = noCache.monthlyBill.items.originEgressGB;
  expect(noCache.monthlyBill.dollars).toBeCloseTo(0.09 * quantity);
  expect(inR2.monthlyBill.items.r2StorageGB.quantity).toBe(0.45);
  expect(results[1].seekWaitMs).toBeLessThan(inR2.seekWaitMs);
  expect(noCache.seekWaitMs - inR2.seekWaitMs).toBeCloseTo(45, 0);
});

test('the printed prices can be edited and given back', async () => {
  const table = JSON.parse(await simulate('--print-prices'));
  table.prices = { workersPlan: { dollars: 1000 } };
  const text = await simulate(...SMALL, '--policy', 'prefix', '--json', '--prices', scratchFile(JSON.stringify(table)));
  expect(JSON.parse(text).results[0].monthlyBill.items.workersPlan.dollars).toBe(1000);
});

test.each([
  [['--policy', 'lfu'], 'among adaptive, uniseg-fsjs'],
  [['--budget', '10'], 'such as 10%, or a size such as 30GB'],
  [['--budget', '5%,'], 'such as 10%'],
  [['--near-cache', '10'], 'such as 10%, or a size'],
  [['--origin-in-r2', '--origin-price', '0.1'], 'cannot be used with'],
  [['--prefix', '0'], 'from 1% to 100%'],
  [['--satisfaction', '1,2'], 'three numbers'],
  [['--var', 'SEEK_WORTH=much'], 'SEEK_WORTH must be a duration'],
  [['--var', 'ORIGINS=x'], 'ORIGINS has no effect'],
  [['--var', 'POLICY=prefix'], 'Give POLICY as --policy'],
  [['--paper', '--budget', '5%'], 'cannot be used with'],
  [['--videos', '1000', '--length-spread', '2', '--keyframe-interval', '100ms'], 'the limit is 20000000'],
])('%j is refused with its cause', async (args, cause) => {
  await expect(simulate(...args)).rejects.toThrow(cause);
});

test.each([
  ['{"version": 2, "prices": {}}', 'version must be 1'],
  ['{"version": 1, "prices": {"r2Read": {}}}', 'prices.r2Read is not one of'],
  ['{"version": 1, "prices": {"r2Reads": {"dollars": "1"}}}', 'prices.r2Reads.dollars must be a number'],
  ['{"version": 1, "prices": {"r2Reads": {"per": 0}}}', 'must be above 0'],
  ['version = 1', 'not valid JSON'],
])('the price file %s is refused', async (text, cause) => {
  await expect(simulate('--prices', scratchFile(text, 'prices.json'))).rejects.toThrow(cause);
});

test("the paper's experiments set its claims beside what the runs found", () => {
  const { results, json } = paperReport(new Study(paperLog(150), { conditions: PAPER_CONDITIONS }));
  const sweep = results.filter(({ policy, prefixPercent }) => policy === 'expseg-fsjs-d' && prefixPercent !== null);
  const bestBy = (measure) => `${sweep.toSorted((a, b) => b[measure] - a[measure])[0].prefixPercent}%`;
  expect(sweep).toHaveLength(9);
  expect(json.claims).toContainEqual({
    about: 'expseg-fsjs-d: most satisfying prefix',
    paper: '35%',
    ours: bestBy('satisfaction'),
    withMisses: bestBy('satisfactionWithMisses'),
  });
});

test('with --title-segment, long segments leave fewer seeks near and short ones make more requests', async () => {
  const run = async (...flags) =>
    JSON.parse(await simulate(...SMALL, '--policy', 'adaptive', '--budget', '15%', '--json', ...flags)).results[0];
  const [file, short, long] = [await run(), await run('--title-segment', '2s'), await run('--title-segment', '6s')];
  const requests = ({ monthlyBill }) => monthlyBill.items.workerRequests.quantity;
  expect(long.nearSeekShare).toBeLessThan(short.nearSeekShare);
  expect(requests(short)).toBeGreaterThan(2 * requests(long));
  expect(requests(long)).toBeGreaterThan(requests(file));
  await expect(run('--title-segment', '4s', '--request-size', '1MiB')).rejects.toThrow('cannot be used with');
});
