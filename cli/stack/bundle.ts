import { build } from 'esbuild';

export interface Bundle {
  readonly code: string;
  readonly exported: readonly string[];
}

export async function bundleWorker(entry: string): Promise<Bundle> {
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
