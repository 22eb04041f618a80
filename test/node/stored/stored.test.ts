import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { readResult } from '../../../loadgen/results/result-files.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { startManagedEdge } from '../../../scripts/stack/managed-edge.ts';
import { holdingsOf, sha256 } from '../../../scripts/stored/holdings.ts';
import { eventually } from '../../support/edge.ts';
import { scratchFolder, seeksOf } from '../../support/traces.ts';

const SAMPLES = readdirSync(import.meta.dirname).filter((name) => name.endsWith('.tar.gz'));

function unpack(sample) {
  const dir = scratchFolder();
  execFileSync('tar', ['-xzf', join(import.meta.dirname, sample), '-C', dir]);
  return { dir, json: (name) => JSON.parse(readFileSync(join(dir, name), 'utf8')) };
}

/** The origin has nothing, so every byte must come from what was stored. */
async function reopen(dir, vars) {
  const origin = await startOrigin({});
  const patient = { REVALIDATE_AFTER: '36500d', STORAGE_TIMEOUT: '30s', HEDGE_AFTER: '30s' };
  const stateDir = join(dir, 'state');
  const edge = await startManagedEdge({ origin: origin.url, stateDir, vars: { ...patient, ...vars } });
  onTestFinished(() => Promise.all([edge.close(), origin.close()]));
  return edge;
}

describe.each(SAMPLES)('what was stored in %s', (sample) => {
  test('the Ledger, manifests and pieces open whole', async () => {
    const { dir, json } = unpack(sample);
    const { vars, holdings, runs } = json('expected.json');
    const edge = await reopen(dir, vars);
    await edge.settle();
    expect(await holdingsOf(edge)).toMatchObject(holdings);

    expect(runs.length).toBeGreaterThan(5);
    for (const run of runs) {
      const response = await fetch(edge.url + run.path, { headers: { range: `bytes=${run.bytes}` } });
      expect({ ...run, sha256: sha256(await response.arrayBuffer()) }).toEqual(run);
    }
  });

  test('the policy evicts by what it had saved', async () => {
    const { dir, json } = unpack(sample);
    const edge = await reopen(dir, { ...json('expected.json').vars, CACHE_BUDGET: '1kB' });
    const bucket = await edge.miniflare.getR2Bucket('PIECES');
    await eventually(async () => [(await edge.stats()).storedBytes, (await bucket.list()).objects]).toEqual([0, []]);
  });

  test('the workload and the load result are read whole', async () => {
    const { dir, json } = unpack(sample);
    const { catalogue, sessions } = await readTrace(join(dir, 'workload/events.csv'));
    const read = [...sessions];
    expect(json('workload/workload.json').totals).toMatchObject({
      videos: catalogue.length,
      sessions: read.length,
      seeks: read.flatMap(seeksOf).length,
    });
    expect(await readResult(join(dir, 'result.json'))).toMatchObject(json('result.json'));
  });
});

/** A pin lasts 30 days at most, so the sample's is made to last until tomorrow. */
function renewPins(dir) {
  const files = readdirSync(dir, { recursive: true }).filter((name) => /ClusterHead.*[\da-f]{64}\.sqlite$/.test(name));
  expect(files).toHaveLength(1);
  const head = new DatabaseSync(join(dir, files[0]));
  head.prepare('UPDATE demand SET pinned_until = ? WHERE pinned_until > 0').run(Date.now() + 86_400_000);
  head.close();
}

test.each(SAMPLES.filter((name) => name !== 'format-1.tar.gz'))('the cluster in %s opens whole', async (sample) => {
  const { dir, json } = unpack(sample);
  const { vars, cluster } = json('expected.json');
  renewPins(dir);
  const edge = await reopen(dir, vars);
  expect((await edge.stats()).cluster.regions[0].videos).toMatchObject([
    { src: cluster.src, segments: cluster.segments },
  ]);

  const timetable = await (await fetch(`${edge.url}/_/schedule?${new URLSearchParams({ src: cluster.src })}`)).json();
  const bodies = [];
  for (const { url } of timetable.segments) bodies.push(await (await fetch(edge.url + url)).arrayBuffer());
  expect(sha256(await new Blob(bodies).arrayBuffer())).toBe(cluster.sha256);
});
