import { cpus } from 'node:os';
import type { Distance } from '../../../cli/stack/distance.ts';
import type { LoadResult } from '../../../loadgen/results/result.ts';
import type { Library } from '../../../loadgen/runner/library.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import type { RunOptions } from '../benchmark.ts';
import { startNginx } from '../rig/nginx.ts';
import { startOriginThread } from '../rig/origin-thread.ts';
import { startBareR2 } from '../rig/peers.ts';
import { startSnapseek, withServers } from '../rig/rig.ts';
import { type Field, LOCATIONS, SLICE_BYTES } from './field.ts';

export const HISTORY_SPEED = 5;
/** Seconds that Snapseek's earlier viewers buffer. A full buffer would take two cores minutes; nginx's have one. */
export const HISTORY_BUFFER = 6;

/** One run of the three contenders side by side. */
export interface Heat {
  readonly snapseek: LoadResult;
  readonly nginx: LoadResult;
  readonly bareR2: LoadResult;
  /** Bytes that each origin sent after the warm-up. */
  readonly sentToSnapseek: number;
  readonly sentToNginx: number;
  /** Of all the machine's cores, after the warm-up. */
  readonly busyShare: number;
}

function processorTimes(): { idle: number; all: number } {
  const times = cpus().map(({ times }) => times);
  return {
    idle: times.reduce((sum, { idle }) => sum + idle, 0),
    all: times.flatMap(Object.values).reduce((sum, time) => sum + time, 0),
  };
}

export function runHeat(field: Field, library: Library, distance: Distance, { vars }: RunOptions): Promise<Heat> {
  const { catalogue, history, live, rampUp, cacheBytes } = field;
  return withServers(async (keep) => {
    const newOrigin = async () => keep(await startOriginThread({ catalogue }));
    const [ours, theirs] = [await newOrigin(), await newOrigin()];
    const newNginx = async () =>
      keep(await startNginx({ origin: theirs.url, budgetBytes: cacheBytes, sliceBytes: SLICE_BYTES })).url;
    const nginxUrls = await Promise.all(Array.from({ length: LOCATIONS }, newNginx));
    const bareUrl = await startBareR2(keep, catalogue, distance);
    const settings = { CACHE_BUDGET: String(cacheBytes), ...vars };
    const edge = keep(
      await startSnapseek({ origin: ours.url, distance, locations: LOCATIONS, cacheBytes, vars: settings }),
    );

    const earlier = { sessions: history, library, speed: HISTORY_SPEED };
    await Promise.all([
      runLoad({ ...earlier, targets: edge.urls, buffer: HISTORY_BUFFER }),
      runLoad({ ...earlier, targets: nginxUrls }),
    ]);
    await edge.hurryReports(edge.urls);
    await edge.settle();
    await edge.ageKv();
    for (const origin of [ours, theirs]) origin.setDelay(distance.origin);

    const readMeters = async () => ({
      snapseek: await ours.bytesSent(),
      nginx: await theirs.bytesSent(),
      times: processorTimes(),
    });
    let atWarm: ReturnType<typeof readMeters> | undefined;
    const viewers = { sessions: live, warmup: rampUp, library };
    const [snapseek, nginx, bareR2] = await Promise.all([
      runLoad({
        ...viewers,
        targets: edge.urls,
        onProgress({ warmingUp }) {
          if (!warmingUp) atWarm ??= readMeters();
        },
      }),
      runLoad({ ...viewers, targets: nginxUrls }),
      runLoad({ ...viewers, target: bareUrl }),
    ]);

    const [before, after] = [await atWarm, await readMeters()];
    if (!before) throw new Error('The race ended within its warm-up.');
    const sentTo = (name: 'snapseek' | 'nginx') => after[name] - before[name];
    return {
      snapseek,
      nginx,
      bareR2,
      sentToSnapseek: sentTo('snapseek'),
      sentToNginx: sentTo('nginx'),
      busyShare: 1 - (after.times.idle - before.times.idle) / (after.times.all - before.times.all),
    };
  });
}
