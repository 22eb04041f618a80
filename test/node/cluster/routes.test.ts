import { writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { signPath } from '../../../worker/common/signature.ts';
import { openCluster, SHORT_CLIP, SRC } from '../../support/cluster.ts';
import { openEdge } from '../../support/edge.ts';

const refusal = async (responding) => {
  const response = await responding;
  return `${response.status} ${(await response.json()).error}`;
};

describe('the cluster routes', () => {
  it('are off by default', async () => {
    const edge = await openEdge({ origin: 'http://origin.invalid' });
    onTestFinished(() => edge.close());
    expect(await refusal(fetch(edge.route('schedule', { src: SRC })))).toMatch(/^404 .*CLUSTER_REPLICAS/);
    expect(await refusal(edge.admin('cluster', { src: SRC }, 'POST'))).toMatch(/^404 .*CLUSTER_REPLICAS/);
    expect(await edge.stats()).not.toHaveProperty('cluster');
  });

  it('name what is wrong with a request', async () => {
    const { edge, ask, path } = await openCluster(SHORT_CLIP);
    await writeFile(join(dirname(path), 'noise.mp4'), Buffer.alloc(5000, 7));
    const takeIn = (query) => edge.admin('cluster', { src: SRC, ...query }, 'POST');
    expect(await refusal(ask({ channels: 0 }))).toBe('400 channels must be a whole number from 1 to 16.');
    expect(await refusal(ask({ replaces: 'x' }))).toMatch(/^400 replaces must be/);
    expect(await refusal(ask({ src: '/absent.mp4' }))).toMatch(/^404 /);
    expect(await refusal(ask({ src: '/noise.mp4' }))).toMatch(/^422 .*keyframes/);
    expect(await refusal(fetch(edge.route('segment', { src: SRC, bytes: '9-1' })))).toMatch(/^400 bytes must be/);
    expect(await refusal(takeIn({ region: 'oc' }))).toBe('400 region must be one of CLUSTER_REGIONS: weur.');
    expect(await refusal(takeIn({ rate: 'lots' }))).toMatch(/^400 rate must be/);
    expect(await refusal(fetch(edge.route('admin/cluster')))).toMatch(/^401 /);
  });

  it('need the signature of a private video, and pass it on to the segment URLs', async () => {
    const secret = 'a-key-that-is-long-enough';
    const { edge, ask, timetable, takeIn } = await openCluster(SHORT_CLIP, { SIGNING_KEY: secret });
    await takeIn();
    expect((await ask()).status).toBe(403);
    const src = await signPath(secret, { path: SRC, expires: Date.now() / 1000 + 3600 });
    const url = new URL((await timetable({ src })).segments[0].url, edge.url);
    expect((await fetch(url, { method: 'HEAD' })).status).toBe(200);
    url.searchParams.set('src', SRC);
    expect((await fetch(url)).status).toBe(403);
  });

  it("serve the load generator's viewers, and show each replica's load", async () => {
    const { edge, origin, takeIn } = await openCluster(SHORT_CLIP, {
      CLUSTER_CHANNELS: '8',
      CLUSTER_CALLER_SHARE: '100',
    });
    await takeIn();
    const actions = [
      { at: 0, event: 'start', to: 0 },
      { at: 1, event: 'stop', from: 1 },
    ];
    const sessions = [0, 1, 2].map((id) => ({ id: `${id}`, video: SRC, startsAt: 0, actions }));
    const { summary, metrics } = await runLoad({
      target: edge.url,
      verify: origin.url,
      sessions,
      channels: 4,
      warmup: 0,
    });
    expect(summary).toMatchObject({ rejectionRate: 0, failedRequests: 0, wrongReplies: 0 });
    expect(metrics.scheduled_delay).toMatchObject({ count: 3, max: 0 });
    expect(await (await edge.admin('metrics')).text()).toMatch(/replica_served_bytes_total\{replica="weur\/0"\} [1-9]/);
  });
});
