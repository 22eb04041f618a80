import { type ChildProcess, execFile } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import type { Edge } from '../../cli/stack/edge.ts';
import type { Locations } from '../../cli/stack/locations.ts';
import { until } from './until.ts';

// Miniflare does not give its runtime's process away, so note each process as it is spawned.
const children: ChildProcess[] = [];
subscribe('child_process', (message) => children.push((message as { process: ChildProcess }).process));

function newestRuntime(): ChildProcess {
  const runtime = children.findLast(({ spawnfile }) => /workerd(\.exe)?$/.test(spawnfile));
  if (!runtime) throw new Error('This process has started no edge.');
  return runtime;
}

/** Ends the newest edge that this process started as a power cut would, with SIGKILL. */
export async function killRuntime(edge: Edge): Promise<void> {
  const runtime = newestRuntime();
  const exited = once(runtime, 'exit');
  runtime.kill('SIGKILL');
  // Closed in the same turn, or Miniflare would start another runtime by itself.
  await Promise.all([exited, edge.close()]);
}

/** The resident memory of the newest edge's whole process: the Worker, and Miniflare's KV, R2 and cache. */
export async function runtimeBytes(): Promise<number> {
  const { stdout } = await promisify(execFile)('ps', ['-o', 'rss=', '-p', String(newestRuntime().pid)]);
  return 1024 * Number(stdout);
}

/** Gives the processor time that the newest edge's whole process has used so far, in seconds. Needs Linux. */
export function runtimeClock(): () => Promise<number> {
  const { pid } = newestRuntime();
  return async () => Number.parseInt(await readFile(`/proc/${pid}/schedstat`, 'utf8'), 10) / 1e9;
}

export interface IsolateMemory {
  /** JavaScript's own objects. */
  readonly heap: number;
  /** Those and the array buffers: what the platform holds to 128 MB. */
  readonly total: number;
}

export interface Inspector {
  /** With any garbage that has not yet been collected. */
  memory(): Promise<IsolateMemory>;
  collectGarbage(): Promise<unknown>;
  close(): void;
}

/** One isolate of an edge that was started with `inspector`. */
export async function inspect({ miniflare, counts }: Locations, isolateName: string): Promise<Inspector> {
  const socket = new WebSocket(new URL(`/core:user:${isolateName}`, await miniflare.getInspectorURL()));
  await once(socket, 'open');

  const waiting = new Map<number, PromiseWithResolvers<unknown>>();
  socket.addEventListener('message', ({ data }) => {
    const { id, result, error } = JSON.parse(data);
    if (error) waiting.get(id)?.reject(new Error(error.message));
    else waiting.get(id)?.resolve(result);
    waiting.delete(id);
  });
  socket.addEventListener('close', () => {
    for (const { reject } of waiting.values()) reject(new Error('The inspector closed.'));
  });

  let lastId = 0;
  function call<Result>(method: string): Promise<Result> {
    const reply = Promise.withResolvers<unknown>();
    waiting.set(++lastId, reply);
    socket.send(JSON.stringify({ id: lastId, method }));
    return reply.promise as Promise<Result>;
  }
  return {
    async memory() {
      const heap =
        await call<Record<'usedSize' | 'embedderHeapUsedSize' | 'backingStorageSize', number>>('Runtime.getHeapUsage');
      return { heap: heap.usedSize, total: heap.usedSize + heap.embedderHeapUsedSize + heap.backingStorageSize };
    },
    async collectGarbage() {
      let done = false;
      const collecting = call('HeapProfiler.collectGarbage').finally(() => {
        done = true;
      });
      // An idle isolate never gets round to it, and reading the counts wakes every one.
      await Promise.all([collecting, until('the garbage is collected', () => counts().then(() => done))]);
    },
    close: () => socket.close(),
  };
}
