import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';

const plan = (...flags) => promisify(execFile)(process.execPath, ['cli/main.ts', 'plan', ...flags]);
const PAPER = '--duration 120min --bitrate 1.5Mbps --rate 5/min --channels 20 --segments 35 --series EQ'.split(' ');

describe('snapseek plan', () => {
  it('gives the paper\'s "one eighth"', async () => {
    const result = JSON.parse((await plan(...PAPER, '--json')).stdout);
    expect(result.copies.slice(0, 6)).toEqual([30, 15, 10, 8, 6, 5]);
    expect(result.storageRatio).toBeCloseTo(3.94, 2);
    expect(result).toMatchObject({ unsegmentedRatio: 30, idealRatio: 1, videoBytes: 1.35e9 });
  });

  it('draws storage against segments in the terminal and on a page', async () => {
    const dir = await mkdtemp(join(tmpdir(), 'snapseek-plan-'));
    onTestFinished(() => rm(dir, { recursive: true }));
    const { stdout } = await plan(...PAPER, '--html', join(dir, 'plan.html'));
    expect(stdout).toContain("3.94 times the video's size, against 30 unsegmented");
    const columnsOfEq = stdout.split('\n').flatMap((line) => /\|(.*\*)/.exec(line)?.[1].length ?? []);
    expect(columnsOfEq.at(-1)).toBe(50);
    expect(columnsOfEq).toEqual(columnsOfEq.toSorted((a, b) => a - b));
    expect((await readFile(join(dir, 'plan.html'), 'utf8')).match(/class="line"/g)).toHaveLength(8);
  });

  it('names a flag that makes no sense', async () => {
    await expect(plan('--rate', '0/min')).rejects.toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/--rate.*above zero/),
    });
  });

  it('runs a named experiment', async () => {
    const { experiments } = JSON.parse((await plan('--experiments', 'storage', '--seeds', '2', '--json')).stdout);
    const { points } = experiments[0].lines[0];
    expect(points.map(({ storageRatio }) => Math.round(storageRatio * 100))).toEqual(experiments[0].values);
    expect(points.at(-1).meanDelay).toBeLessThan(points[0].meanDelay);
    expect(points[0].standardError).toBeGreaterThan(0);
  });
});
