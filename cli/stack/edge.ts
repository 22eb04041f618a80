import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import { readWranglerConfig } from './wrangler-config.ts';

export interface EdgeOptions {
  /** The `ORIGINS` setting. */
  origin?: string | readonly string[] | undefined;
  /** By default, any free port. */
  port?: number | undefined;
  /** Where KV, R2 and the Durable Objects are kept between runs. By default they are thrown away. */
  stateDir?: string | undefined;
  /** Settings, over those in wrangler.toml. */
  vars?: Readonly<Record<string, string>> | undefined;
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

/** workerd's note to itself when an alarm runs a few milliseconds late. */
const LATE_ALARM = /^NOSENTRY SQLite alarm overdue/;

/** Bundles the Worker and runs it on loopback under Miniflare, with the bindings of wrangler.toml. */
export async function startEdge(options: EdgeOptions): Promise<Edge> {
  const { origin, port = 0, stateDir, vars, main, inspector, onLog } = options;
  const config = await readWranglerConfig();
  const { code, exported } = await bundleWorker(main ?? config.main);
  const durableObjects = config.durableObjects
    .filter(({ class_name }) => exported.includes(class_name))
    .map(({ name, class_name }) => [name, { className: class_name, useSQLite: true }] as const);

  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      ...config.worker,
      modulesRoot: PACKAGE_ROOT,
      modules: [{ type: 'ESModule', path: join(PACKAGE_ROOT, 'worker.js'), contents: code }],
      bindings: { ...config.vars, ...(origin && { ORIGINS: [origin].flat().join(',') }), ...vars },
      durableObjects: Object.fromEntries(durableObjects),
      resourcePersistencePath: stateDir && resolve(stateDir),
      host: '127.0.0.1',
      port: 0,
      // Miniflare's own socket puts a second Worker in front, which costs time and may drop Content-Length.
      unsafeDirectSockets: [{ host: '127.0.0.1', port }],
      inspectorPort: inspector ? 0 : undefined,
      cf: false,
      telemetry: { enabled: false },
      handleStructuredLogs: ({ message, level }) => (LATE_ALARM.test(message) ? undefined : onLog?.(message, level)),
    }),
  );
  try {
    const { origin: url } = await miniflare.unsafeGetDirectURL();
    return { url, miniflare, close: () => miniflare.dispose() };
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    throw error;
  }
}

async function bundleWorker(entry: string): Promise<{ code: string; exported: string[] }> {
  const { outputFiles, metafile } = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    metafile: true,
    format: 'esm',
    target: 'es2024',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['cloudflare:*', 'node:*'],
    logLevel: 'silent',
  });
  return {
    code: outputFiles.map(({ text }) => text).join(''),
    exported: Object.values(metafile.outputs).flatMap(({ exports }) => exports),
  };
}
