import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Command } from 'commander';
import { expect, onTestFinished, test, vi } from 'vitest';
import { define } from '../../../cli/commands/workload.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { httpSource } from '../../../loadgen/trace/byte-sources.ts';
import { writeFolder } from '../../../loadgen/trace/folder.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { nginxLog } from '../../support/access-logs.ts';
import { scratchFile, scratchFolder } from '../../support/traces.ts';

/** Runs the command in this process, and gives what it printed. */
async function workload(...flags) {
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const command = new Command().exitOverride().configureOutput({ writeErr: () => {} });
  define(command);
  await command.parseAsync(flags, { from: 'user' });
  return printed.mock.calls.join('\n');
}
const contentsOf = (dir) =>
  Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), 'utf8')]));

test('writes a trace that reads back as generated, and the parameters that make it again', async () => {
  const out = scratchFolder();
  const shape = [
    '--videos',
    '7',
    '--sessions',
    '300',
    '--arrivals',
    '90/min',
    '--flash-crowd',
    '1min,30s,3x',
    '--length-spread',
    '0.5',
  ];
  const command = ['cli/main.ts', 'workload', '--out', out, '--json', '--seed', '5', ...shape];
  const { stdout } = await promisify(execFile)(process.execPath, command);
  const manifest = JSON.parse(stdout);
  expect(manifest).toEqual(JSON.parse(contentsOf(out)['workload.json']));
  expect(manifest).toMatchObject({
    version: 1,
    parameters: { seed: 5, arrivals: 1.5 },
    totals: { videos: 7, sessions: 300 },
  });

  const [read, generated] = [await readTrace(join(out, 'events.csv')), generateWorkload(manifest.parameters)];
  expect(read.catalogue).toEqual(generated.catalogue);
  expect([...read.sessions]).toEqual([...generated.sessions]);
  const times = contentsOf(out)['events.csv'].trim().split('\n').slice(1).map(Number.parseFloat);
  expect(times).toEqual(times.toSorted((a, b) => a - b));
});

test('maps, compresses and speeds up a trace', async () => {
  const out = scratchFolder();
  const from = scratchFolder({
    'events.csv': 't_s,session,video,event,to_s\n0,a,v,start\n900,a,v,seek,300\n904,a,v,stop',
    'videos.csv': 'video,duration_s\nv,1000',
    'target.csv': 'video,duration_s\n/clip.mp4,100',
  });
  await workload(
    '--trace',
    join(from, 'events.csv'),
    '--onto',
    join(from, 'target.csv'),
    '--max-gap',
    '10s',
    '--speed',
    '2',
    '--out',
    out,
  );
  expect(contentsOf(out)['events.csv'].split('\n').slice(1, 4)).toEqual([
    '0,a,/clip.mp4,start,,0',
    '5,a,/clip.mp4,seek,90,30',
    '7,a,/clip.mp4,stop,30.4,',
  ]);
});

test('imports a log, and keeps no address, agent or token', async () => {
  const origin = await startOrigin({ catalogue: [{ video: '/a.mp4', duration: 600, bitrate: 800_000 }] });
  onTestFinished(() => origin.close());
  const out = scratchFolder();
  const { size } = await httpSource(`${origin.url}/a.mp4`);
  const log = scratchFile(
    nginxLog([
      { at: 0, target: '/a.mp4?token=secret', size },
      { at: 9, start: 30e6, size },
    ]),
    'access.log',
  );
  const stdout = await workload('--log', log, '--media', origin.url, '--out', out);
  expect(stdout).toMatch(/seeks +1\n.*Read 2 requests \(nginx\): 1 session.\nNothing was left out/s);
  expect(JSON.stringify(contentsOf(out))).not.toMatch(/203\.0|Player|secret/);
});

test.each([
  [['--flash-crowd', '1h'], /such as 1h,10min,5x/],
  [['--trace', 'absent/events.csv'], /Cannot read absent\/events.csv: there is no such file/],
  [['--trace', 'events.csv', '--zipf', '1'], /cannot be used with/],
  [['--trace', 'events.csv', '--videos', '3'], /not a count/],
  [['--log', 'access.log'], /--log needs --media/],
])('refuses %j', async (flags, cause) => {
  await expect(workload('--out', scratchFolder(), ...flags)).rejects.toThrow(cause);
});

test("replaces its own files, and never a user's", async () => {
  const [own, users] = [scratchFolder(), scratchFolder({ 'videos.csv': 'mine' })];
  writeFolder(own, generateWorkload({ sessions: 1 }), {});
  expect(await workload('--sessions', '2', '--out', own)).toMatch(/sessions +2/);
  await expect(workload('--trace', join(own, 'events.csv'), '--out', own)).rejects.toThrow(/would be lost/);
  await expect(workload('--out', users)).rejects.toThrow(/videos.csv exists, and Snapseek did not write it/);
  expect(contentsOf(users)).toEqual({ 'videos.csv': 'mine' });
});

test('a failure in writing leaves the earlier files', () => {
  const out = scratchFolder();
  const sound = generateWorkload({ sessions: 500 });
  writeFolder(out, sound, {});
  const before = contentsOf(out);
  function* failing() {
    yield* generateWorkload({ sessions: 500, seed: 2 }).sessions;
    throw new Error('halfway');
  }
  expect(() => writeFolder(out, { ...sound, sessions: failing() }, {})).toThrow('halfway');
  expect(contentsOf(out)).toEqual(before);
});

test('names that look like formulas are inert in the file and whole when read back', async () => {
  const out = scratchFolder();
  const catalogue = ['=1+1', "'@home", '-x', 'a "b", c;d', '# 1 hit'].map((video) => ({
    video,
    duration: 60,
    bitrate: 1e6,
  }));
  writeFolder(out, generateWorkload({ sessions: 20 }, catalogue), {});
  expect(contentsOf(out)['videos.csv']).not.toMatch(/^"?[=@+-]/m);
  expect((await readTrace(join(out, 'events.csv'))).catalogue).toEqual(catalogue);
});

test('a folder from a newer version is refused by name', async () => {
  const dir = scratchFolder({ 'workload.json': '{"format":"snapseek-workload","version":2}' });
  await expect(readTrace(join(dir, 'events.csv'))).rejects.toThrow(/workload.json is of version 2/);
});
