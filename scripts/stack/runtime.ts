import { type ChildProcess, execFile } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { promisify } from 'node:util';
import type { Edge } from '../../cli/stack/edge.ts';
import { readWranglerConfig } from '../../cli/stack/wrangler-config.ts';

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

export interface Inspector {
  /** The isolate's heap and array buffers, with any garbage not yet collected. Durable Objects share the isolate. */
  isolateBytes(): Promise<number>;
  close(): void;
}

/** For an edge that was started with `inspector`. */
export async function inspect({ miniflare }: Edge): Promise<Inspector> {
  const { worker } = await readWranglerConfig();
  const socket = new WebSocket(new URL(`/core:user:${worker.name}`, await miniflare.getInspectorURL()));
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
    async isolateBytes() {
      const heap =
        await call<Record<'usedSize' | 'embedderHeapUsedSize' | 'backingStorageSize', number>>('Runtime.getHeapUsage');
      return heap.usedSize + heap.embedderHeapUsedSize + heap.backingStorageSize;
    },
    close: () => socket.close(),
  };
}
