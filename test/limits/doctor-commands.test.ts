import { exec } from 'node:child_process';
import { copyFile, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import ffmpeg from '@ffmpeg-installer/ffmpeg';
import { expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { cachedFfmpeg, words } from '../../cli/clips/ffmpeg.ts';
import { EDGE_CHECKS } from '../../cli/doctor/edge.ts';
import { examine } from '../../cli/doctor/examine.ts';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import { ADMIN_TOKEN } from '../support/edge.ts';
import { useField } from '../support/field.ts';

const { origin, edge } = await useField({ vars: { POLICY: 'adaptive', SEGMENT_SIZE: '10s' } });
const clip = await makeClip({ seconds: 12, bitrate: 150_000 });

/** Runs a command in a shell, as it was printed. */
function run(command, cwd = PACKAGE_ROOT) {
  const snapseek = `snapseek() { '${process.execPath}' '${join(PACKAGE_ROOT, 'cli/main.ts')}' "$@"; }`;
  const env = { ...process.env, ADMIN_TOKEN, PATH: `${dirname(ffmpeg.path)}:${process.env.PATH}` };
  return promisify(exec)(`${snapseek}; ${command}`, { cwd, env });
}

async function findingsFor(server, path, options) {
  return (await examine(new URL(path, server.url), {}, options)).findings;
}

async function troublesOf(file) {
  const findings = await findingsFor(origin, origin.add({ bytes: await readFile(file) }).path);
  return findings.filter(({ check, status }) => status !== 'ok' && !['cors', 'deployed'].includes(check));
}

const SMALL = '-vf scale=64:36,fps=5';

test.each([
  ['moov at the end', 'opening', '-c copy', 'clip.mp4'],
  [
    'tracks stored apart',
    'interleaving',
    '-stream_loop 19 -c copy -chunk_duration 1000000000 -movflags +faststart',
    'clip.mp4',
  ],
  ['fragments with no index', 'index', '-c copy -frag_duration 700000 -movflags empty_moov', 'clip.mp4'],
  [
    'an MP4 with few keyframes',
    'keyframes',
    `${SMALL} -g 999 -sc_threshold 0 -c:a copy -movflags +faststart`,
    'clip.mp4',
  ],
  ['a WebM with few keyframes', 'keyframes', `${SMALL} -c:v libvpx -g 999 -keyint_min 999 -c:a libopus`, 'clip.webm'],
  ['a WebM as browsers record it', 'index', `${SMALL} -c:v libvpx -g 10 -c:a libopus -live 1`, 'clip.webm'],
  ['Matroska with no Cues', 'index', '-c copy -live 1', 'clip.mkv'],
  ['MPEG-TS', 'index', '-c copy', 'clip.ts'],
  ['Ogg', 'index', `${SMALL} -c:v libtheora -c:a libvorbis`, 'clip.ogv'],
  ['AVI', 'index', `${SMALL} -c:v mpeg4`, 'clip.avi'],
  ['MP3', 'index', '-vn', 'clip.mp3'],
])('the command for %s leaves nothing to mend', async (_, check, recipe, name) => {
  const [, before = '', after = ''] = /^(-stream_loop \d+)?(.*)$/.exec(recipe);
  const file = await cachedFfmpeg([...(before ? words(before) : []), '-i', clip, ...words(after)], name);
  const { command } = (await troublesOf(file)).find((finding) => finding.check === check);
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-remedy-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  await copyFile(file, join(dir, /-i (\S+)/.exec(command)[1]));
  await run(command, dir);
  expect(await troublesOf(join(dir, command.split(' ').at(-1)))).toEqual([]);
});

test('the command for a cold video warms it, whatever its name', async () => {
  const { path } = origin.add({ path: "/it's%20cold.mp4?v=1&w=2", bytes: await readFile(clip) });
  // The other checks read enough of the video for the edge to keep some of it.
  const { command } = await EDGE_CHECKS['kept-points']({ url: new URL(path, edge.url), headers: {} });
  expect((await run(command)).stdout).toContain('1 warmed');
  expect((await edge.videos({ q: 'cold' })).map(({ src }) => src)).toEqual([path]);
  expect((await findingsFor(edge, path)).find(({ check }) => check === 'kept-points').status).toBe('ok');
});

test("the command that follows an edge's distances simulates with them", async () => {
  const script = () => new Promise((resolve) => setTimeout(resolve, 80));
  const { path } = origin.add({ size: 1_000_000, script });
  const findings = await findingsFor(edge, path, { token: ADMIN_TOKEN });
  const { command } = findings.find(({ check }) => check === 'distances');
  expect(command).toMatch(/--store-delay \d+ms --near-delay \d+ms --origin-delay \d+ms --origin-rate/);
  expect(Number(/--origin-delay (\d+)/.exec(command)[1])).toBeGreaterThanOrEqual(75);
  expect(findings.find(({ check }) => check === 'deployed').found).toContain('IP address');
  const { stdout } = await run(`${command} --videos 5 --sessions 50 --policy adaptive --budget 10% --json`);
  expect(JSON.parse(stdout).results).toHaveLength(1);
});
