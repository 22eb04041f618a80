// Builds dist/, which holds what the package exports. The command line runs from the sources and needs none of it.
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';

const dist = join(PACKAGE_ROOT, 'dist');
rmSync(dist, { recursive: true, force: true });

await build({
  absWorkingDir: PACKAGE_ROOT,
  entryPoints: { worker: 'worker/index.ts', player: 'worker/web/player/index.ts' },
  outdir: dist,
  bundle: true,
  format: 'esm',
  packages: 'external',
  external: ['cloudflare:*'],
});

const tsc = join(PACKAGE_ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
if (existsSync(tsc)) {
  const flags = ['--noEmit', 'false', '--noCheck', '--declaration', '--emitDeclarationOnly', '--rootDir', 'worker'];
  for (const project of ['worker', 'worker/web']) {
    execFileSync(process.execPath, [tsc, '-p', project, ...flags, '--outDir', join(dist, 'types')], {
      cwd: PACKAGE_ROOT,
      stdio: 'inherit',
    });
  }
} else {
  console.error('dist/ has no types, because the development dependencies are not installed.');
}
