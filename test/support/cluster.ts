import { createHash } from 'node:crypto';
import { copyFile, mkdtemp, readFile, rm } from 'node:fs/promises';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { startOrigin } from '../../cli/origin/server.ts';
import { openEdge } from './edge.ts';

export const SRC = '/film.mp4';
export const SHORT_CLIP = { seconds: 120, bitrate: 200_000 };
/** A third of it is more than loopback sockets will buffer, so that a viewer who stops reading holds a channel. */
export const HEAVY_CLIP = { seconds: 60, bitrate: 6_000_000 };

export const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');

/** Begins a download and leaves it unread. `finish` reads it all and gives its digest. */
export function beginDownload(url, headers = {}) {
  return new Promise((resolve, reject) => {
    get(url, { headers, agent: false }, (response) => {
      const finish = async () => {
        const hash = createHash('sha1');
        for await (const chunk of response) hash.update(chunk);
        return hash.digest('hex');
      };
      resolve({ headers: response.headers, finish, leave: () => response.destroy() });
    }).on('error', reject);
  });
}

/** For one test: an origin with one video, and an edge with a cluster of three replicas in `weur`. */
export async function openCluster(clip, vars = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-cluster-'));
  const path = join(dir, SRC);
  await copyFile(await makeClip(clip), path);
  const origin = await startOrigin({ dir });
  const edge = await openEdge({
    origin: origin.url,
    main: join(import.meta.dirname, 'cluster-worker.ts'),
    vars: { CLUSTER_REPLICAS: '3', CLUSTER_REGIONS: 'weur', CLUSTER_CHANNELS: '2', CLUSTER_GRACE: '10min', ...vars },
  });
  onTestFinished(async () => {
    await edge.close();
    await origin.close();
    await rm(dir, { recursive: true });
  });

  const control = async (action, query) =>
    (await fetch(`${edge.url}/test/${action}?${new URLSearchParams(query)}`)).json();
  const region = async () => (await (await edge.admin('cluster')).json()).regions[0];
  const ask = (query, caller) =>
    fetch(edge.route('schedule', { src: SRC, ...query }), { headers: caller ? { 'cf-connecting-ip': caller } : {} });
  return {
    edge,
    origin,
    path,
    file: await readFile(path),
    control,
    region,
    ask,
    /** The replicas that have each segment of the video. */
    holders: async () => (await region()).videos[0]?.segments.map(({ replicas }) => replicas),
    total: async (measure) => (await region()).replicas.reduce((sum, replica) => sum + replica[measure], 0),
    async takeIn(query) {
      const response = await edge.admin('cluster', { src: SRC, wait: '1', ...query }, 'POST');
      const body = await response.json();
      expect(response.status, body.error).toBe(200);
      return body.regions[0];
    },
    async timetable(query, caller) {
      const response = await ask(query, caller);
      const body = await response.json();
      expect(response.status, body.error).toBe(200);
      return body;
    },
    download: async (url, headers) => Buffer.from(await (await fetch(edge.url + url, { headers })).arrayBuffer()),
  };
}
