import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startOrigin } from '../../cli/origin/server.ts';
import { STANDARD } from '../../cli/stack/distance.ts';
import type { LocationOptions } from '../../cli/stack/locations.ts';
import type { Random } from '../../loadgen/random.ts';
import { killRuntime } from '../stack/runtime.ts';
import { replace, type SoakFile, stockCatalogue } from './catalogue.ts';
import { type FaultyEdge, startFaultyEdge } from './faulty-edge.ts';
import type { OriginFault } from './origin-faults.ts';

/** About a sixth of the files, so that eviction never rests. */
export const BUDGET_BYTES = 6_000_000;
export const REVALIDATE_SECONDS = 3;
const VARS = { CACHE_BUDGET: `${BUDGET_BYTES}`, REVALIDATE_AFTER: `${REVALIDATE_SECONDS}s`, SEGMENT_SIZE: '4s' };
/** Each location's Cache API is small too. */
const CACHE_BYTES = 10_000_000;
/** KV's minute is 6 s, so that a run sees many of its writes show. */
const DISTANCE = { ...STANDARD, kvTimeScale: 0.1 };
/** Of the requests, while the origin has a fault. */
const SPOILT_SHARE = 0.4;

/** An origin and an edge, either of which can be made to misbehave. */
export interface Stage {
  readonly files: readonly SoakFile[];
  edge: FaultyEdge;
  originFault: OriginFault | undefined;
  replace(file: SoakFile): Promise<void>;
  /** Kills the runtime, and starts another on the same state. */
  crash(): Promise<void>;
  close(): Promise<void>;
}

export async function startStage(random: Random, { vars, ...given }: LocationOptions): Promise<Stage> {
  const root = await mkdtemp(join(tmpdir(), 'snapseek-soak-'));
  const dir = join(root, 'files');
  await mkdir(dir);
  const files = await stockCatalogue(dir);
  const origin = await startOrigin({
    dir,
    delaySeconds: 0.02,
    bitsPerSecond: 100e6,
    intercept: (request, response) => random() < SPOILT_SHARE && stage.originFault?.(request, response, random),
  });
  const options = {
    origin: origin.url,
    stateDir: join(root, 'state'),
    vars: { ...VARS, ...vars },
    distance: DISTANCE,
    cacheBytes: CACHE_BYTES,
    ...given,
  };

  const stage: Stage = {
    files,
    edge: await startFaultyEdge(options),
    originFault: undefined,
    replace: (file) => replace(dir, file, random),
    async crash() {
      // The same ports, so that a viewer cannot meet another server there.
      const ports = stage.edge.urls.map((url) => Number(new URL(url).port));
      await killRuntime(stage.edge);
      stage.edge = await startFaultyEdge({ ...options, ports });
    },
    async close() {
      await stage.edge.close();
      await origin.close();
      await rm(root, { recursive: true });
    },
  };
  return stage;
}
