// Installs the package outside the checkout, from `npm pack` and from a git URL, and uses it as a user would.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFile, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { program } from 'commander';
import { parse, stringify } from 'smol-toml';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import manifest from '../../package.json' with { type: 'json' };
import { install, type Project, plainEnvironment } from './installed.ts';

const { nodeDir } = program
  .name('npm run test:package --')
  .option('--node-dir <folder>', "the folder of the Node to install with; by default, the machine's own")
  .parse()
  .opts<{ nodeDir?: string }>();
const env = plainEnvironment(nodeDir);

async function demo({ whileServing }: Project) {
  await whileServing(['demo'], async (url) => {
    assert.match(await (await fetch(url)).text(), /<video/);
    assert.equal((await fetch(`${url}/_/player.js`)).status, 200);
  });
}

async function serveAndLoad({ dir, run, whileServing }: Project) {
  await writeFile(join(dir, 'videos.csv'), 'video,duration_s,bitrate\none,30,400000\ntwo,30,400000\n');
  await whileServing(['origin', '--videos', 'videos.csv'], (origin) =>
    whileServing(['serve', '--origin', origin], async (edge) => {
      const flags = '--engine embedded --sessions 6 --speed 20 --max-gap 10s --json'.split(' ');
      const { summary } = JSON.parse(await run('snapseek', 'load', '--target', edge, '--verify', origin, ...flags));
      assert.ok(summary.verifiedReplies > 0);
    }),
  );
}

async function simulate({ run }: Project) {
  const flags = '--videos 5 --sessions 100 --budget 10% --policy uniseg-fsjs --json'.split(' ');
  const { results } = JSON.parse(await run('snapseek', 'simulate', ...flags));
  assert.ok(results[0].instantSeekShare > 0);
}

/** The example Worker and a page's script pass the type check, and Wrangler can bundle the Worker. */
async function mount({ dir, run }: Project) {
  await copyFile(join(PACKAGE_ROOT, 'examples', 'own-worker', 'index.ts'), join(dir, 'index.ts'));
  await writeFile(
    join(dir, 'page.ts'),
    `import { attach } from 'snapseek/player';
    attach(document.createElement('video'));
    // @ts-expect-error
    attach(42);`,
  );
  const modules = join(PACKAGE_ROOT, 'node_modules');
  const tsc = [join(modules, 'typescript', 'bin', 'tsc'), ...'--noEmit --strict --module nodenext'.split(' ')];
  const workersTypes = join(modules, '@cloudflare', 'workers-types', 'index.d.ts');
  await run(process.execPath, ...tsc, '--lib', 'es2024', '--skipLibCheck', workersTypes, 'index.ts');
  await run(process.execPath, ...tsc, '--lib', 'es2024,dom', 'page.ts');

  const { build, ...config } = parse(await readFile(join(PACKAGE_ROOT, 'wrangler.toml'), 'utf8'));
  await writeFile(join(dir, 'wrangler.toml'), stringify({ ...config, main: 'index.ts' }));
  assert.match(
    await run(process.execPath, join(modules, 'wrangler', 'bin', 'wrangler.js'), 'deploy', '--dry-run'),
    /LEDGER/,
  );
}

const root = await mkdtemp(join(tmpdir(), 'snapseek-install-'));
try {
  console.log(`With Node ${execFileSync('node', ['--version'], { env, encoding: 'utf8' }).trim()}`);
  execFileSync('npm', ['pack', '--silent', '--pack-destination', root], { cwd: PACKAGE_ROOT, env });
  const from = (source: string, spec: string) =>
    install(join(root, source), spec, { allowScripts: manifest.allowScripts }, env);
  const [pack, git] = await Promise.all([
    from('pack', join(root, `${manifest.name}-${manifest.version}.tgz`)),
    from('git', `git+${pathToFileURL(PACKAGE_ROOT)}`),
  ]);
  for (const [source, project] of Object.entries({ pack, git })) {
    for (const check of [demo, serveAndLoad, simulate, mount]) {
      await check(project);
      console.log(`${source}: ${check.name} works (${process.uptime().toFixed(0)} s)`);
    }
  }
} finally {
  await rm(root, { recursive: true, force: true });
}
