import { join, resolve } from 'node:path';
import { convertV4MiniflareOptions, Miniflare, type V4WorkerOptions } from 'miniflare';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import { bundleWorker } from './bundle.ts';
import { readWranglerConfig } from './wrangler-config.ts';

export interface EdgeOptions {
  /** The `ORIGINS` setting. */
  origin?: string | readonly string[] | undefined;
  /** The address to listen on. By default, loopback. */
  host?: string | undefined;
  /** By default, any free port. */
  port?: number | undefined;
  /** Where KV, R2 and the Durable Objects are kept between runs. By default they are thrown away. */
  stateDir?: string | undefined;
  /** Settings, over those in wrangler.toml. */
  vars?: Readonly<Record<string, string>> | undefined;
  /** Further R2 bindings, for an origin such as `r2://VIDEOS`. */
  originBuckets?: readonly string[] | undefined;
  /** The path of another entry module. It gets the bindings of those Durable Objects that it exports. */
  main?: string | undefined;
  /** Opens the V8 inspector on a free port, for `inspect`. */
  inspector?: boolean | undefined;
  /** Receives each line that the Worker or the runtime logs. */
  onLog?: ((message: string, level: string) => void) | undefined;
}

export interface Edge {
  /** With no slash at the end. */
  readonly url: string;
  readonly miniflare: Miniflare;
  close(): Promise<void>;
}

/** workerd's notes to itself: an alarm ran a little late, or a request ended before one that it had waited on. */
const RUNTIME_NOTE = /^NOSENTRY (SQLite alarm overdue|IoContext dropped queued cross-context)/;

export const LOOPBACK = '127.0.0.1';

/** A Worker's modules as Miniflare takes them, from their code by file name. The first is the entry. */
export const modulesOf = (files: Readonly<Record<string, string>>) => ({
  modulesRoot: PACKAGE_ROOT,
  modules: Object.entries(files).map(([name, contents]) => ({
    type: 'ESModule' as const,
    path: join(PACKAGE_ROOT, name),
    contents,
  })),
});

/** The Worker's code, and its bindings as wrangler.toml and the options give them. */
export async function describeWorker({ origin, vars, main, originBuckets = [] }: EdgeOptions) {
  const config = await readWranglerConfig();
  const { code, exported } = await bundleWorker(main ?? config.main);
  const durableObjects = config.durableObjects
    .filter(({ class_name }) => exported.includes(class_name))
    .map(({ name, class_name }) => [name, { className: class_name, useSQLite: true }] as const);
  const worker = {
    ...config.worker,
    r2Buckets: [...config.worker.r2Buckets, ...originBuckets],
    bindings: { ...config.vars, ...(origin && { ORIGINS: [origin].flat().join(',') }), ...vars },
    durableObjects: Object.fromEntries(durableObjects),
  };
  return { code, worker };
}

/** Runs workers under one Miniflare, and waits until they listen. */
export async function startWorkers(workers: V4WorkerOptions[], options: EdgeOptions): Promise<Miniflare> {
  const { stateDir, inspector, onLog } = options;
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      workers,
      resourcePersistencePath: stateDir && resolve(stateDir),
      host: LOOPBACK,
      port: 0,
      inspectorPort: inspector ? 0 : undefined,
      cf: false,
      telemetry: { enabled: false },
      handleStructuredLogs: ({ message, level }) => (RUNTIME_NOTE.test(message) ? undefined : onLog?.(message, level)),
    }),
  );
  try {
    await miniflare.ready;
    return miniflare;
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    throw error;
  }
}

/** Runs the Worker under Miniflare as one isolate, with every store at hand. `startLocations` adds their distance. */
export async function startEdge(options: EdgeOptions): Promise<Edge> {
  const { host = LOOPBACK, port = 0 } = options;
  const { code, worker } = await describeWorker(options);
  // Miniflare's own socket puts a second Worker in front, which costs time and may drop Content-Length.
  const unsafeDirectSockets = [{ host, port }];
  const miniflare = await startWorkers(
    [{ ...worker, ...modulesOf({ 'worker.js': code }), unsafeDirectSockets }],
    options,
  );
  const { origin: url } = await miniflare.unsafeGetDirectURL();
  return { url, miniflare, close: () => miniflare.dispose() };
}
