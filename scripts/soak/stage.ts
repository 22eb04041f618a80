import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startOrigin } from '../../cli/origin/server.ts';
import type { EdgeOptions } from '../../cli/stack/edge.ts';
import type { Random } from '../../loadgen/random.ts';
import { killRuntime } from '../stack/runtime.ts';
import { replace, type SoakFile, stockCatalogue } from './catalogue.ts';
import { type FaultyEdge, startFaultyEdge } from './faulty-edge.ts';
import type { OriginFault } from './origin-faults.ts';

/** About a sixth of the files, so that eviction never rests. */
export const BUDGET_BYTES = 6_000_000;
export const REVALIDATE_SECONDS = 3;
const VARS = { CACHE_BUDGET: `${BUDGET_BYTES}`, REVALIDATE_AFTER: `${REVALIDATE_SECONDS}s`, SEGMENT_SIZE: '4s' };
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

export async function startStage(random: Random, { vars, onLog }: Pick<EdgeOptions, 'vars' | 'onLog'>): Promise<Stage> {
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
    inspector: true,
    onLog,
  };

  const stage: Stage = {
    files,
    edge: await startFaultyEdge(options),
    originFault: undefined,
    replace: (file) => replace(dir, file, random),
    async crash() {
      // The same port, because the Cache API's keys hold it, and a viewer must not meet another server there.
      const port = Number(new URL(stage.edge.url).port);
      await killRuntime(stage.edge);
      stage.edge = await startFaultyEdge({ ...options, port });
    },
    async close() {
      await stage.edge.close();
      await origin.close();
      await rm(root, { recursive: true });
    },
  };
  return stage;
}
