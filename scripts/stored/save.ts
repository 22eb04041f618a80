// `npm run save-stored -- NAME`: saves a sample of everything that this release stores, for later ones to open.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { makeClip } from '../../cli/clips/clip.ts';
import { startOrigin } from '../../cli/origin/server.ts';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import { startManagedEdge } from '../stack/managed-edge.ts';
import { holdingsOf, keptRuns, sha256 } from './holdings.ts';

const FORMATS = ['mp4', 'hls-cmaf'] as const;
const VARS = { LEDGER_SHARDS: '2', CLUSTER_REPLICAS: '2', CLUSTER_REGIONS: 'weur', CLUSTER_SEGMENTS: '4' };

/** Packs that have been joined are deleted two minutes later, which would change the sample's totals. */
const GRACE_MS = 120_000;

const run = promisify(execFile);

const [name = ''] = process.argv.slice(2);
const archive = join(PACKAGE_ROOT, 'test/node/stored', `${name}.tar.gz`);
if (!/^[\w.-]+$/.test(name) || existsSync(archive)) throw new Error('Give a new name, such as the version.');

const work = await mkdtemp(join(tmpdir(), 'snapseek-stored-'));
const [media, sample] = [join(work, 'media'), join(work, 'sample')];
// From within the sample, so that the result records no path of this machine.
const snapseek = (args: string[]) =>
  run(process.execPath, [join(PACKAGE_ROOT, 'cli/main.ts'), ...args], { cwd: sample });
const videos = [];
for (const format of FORMATS) {
  const clip = await makeClip({ seconds: 40, bitrate: 40_000, segmentSeconds: 2, format });
  await cp(dirname(clip), media, { recursive: true });
  videos.push(`/${basename(clip)}`);
}

const origin = await startOrigin({ dir: media });
const edge = await startManagedEdge({ origin: origin.url, stateDir: join(sample, 'state'), vars: VARS });
try {
  for (const video of videos) await edge.warm(video);
  const runs = [];
  for (const file of await readdir(media)) runs.push(...(await keptRuns(edge.url, origin.url, `/${file}`)));

  const viewers = ['--videos', '2', '--video-length', '40s', '--sessions', '6'];
  await snapseek(['workload', ...viewers, '--out', 'workload']);
  const replay = ['--trace', 'workload/events.csv', ...videos.flatMap((video) => ['--video', video])];
  const flags = ['--engine', 'embedded', '--speed', '20', '--name', name, '--out', join(work, 'run')];
  await snapseek(['load', '--target', edge.url, ...replay, ...flags]);
  await cp(join(work, 'run/result.json'), join(sample, 'result.json'));

  const [film = ''] = videos;
  const [placed] = (await edge.pin(film)).regions;
  const file = await (await fetch(origin.url + film)).arrayBuffer();
  const cluster = { src: film, sha256: sha256(file), segments: placed?.segments };

  await edge.settle();
  await sleep(GRACE_MS);
  await edge.settle();
  const expected = { vars: VARS, holdings: await holdingsOf(edge), runs, cluster };
  await writeFile(join(sample, 'expected.json'), JSON.stringify(expected));
} finally {
  await edge.close();
  await origin.close();
}
// The Cache API holds only copies.
await rm(join(sample, 'state/cache'), { recursive: true, force: true });
await run('tar', ['--numeric-owner', '-czf', archive, '-C', sample, '.']);
await rm(work, { recursive: true });
console.log(`Saved ${archive}`);
