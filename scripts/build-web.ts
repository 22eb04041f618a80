// Bundles the browser code into strings, so that the Worker and the demo need no files at run time.
import { createHash } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const inWeb = (path: string) => fileURLToPath(new URL(`../worker/web/${path}`, import.meta.url));

async function bundle(entry: string, format: 'iife' | 'esm' = 'iife'): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [inWeb(entry)],
    bundle: true,
    minify: true,
    write: false,
    format,
    target: 'es2020',
  });
  return outputFiles.map((file) => file.text).join('');
}

const hashSource = (text: string) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** One self-contained page, with the CSP sources that allow its script and style and no others. */
async function page(folder: string) {
  const [markup, style, script] = await Promise.all([
    readFile(inWeb(`${folder}/index.html`), 'utf8'),
    bundle(`${folder}/style.css`),
    bundle(`${folder}/main.ts`),
  ]);
  const html = markup
    .replace('</head>', () => `<style>${style}</style></head>`)
    .replace('</body>', () => `<script>${script}</script></body>`);
  return { html, scriptSource: hashSource(script), styleSource: hashSource(style) };
}

const bundles = {
  playerScript: await bundle('player/script-tag.ts'),
  playerModule: await bundle('player/index.ts', 'esm'),
  consolePage: await page('console'),
  demoPage: (await page('demo')).html,
};

const text = Object.entries(bundles)
  .map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};\n`)
  .join('');
const target = inWeb('bundles.generated.ts');
// `wrangler dev` watches the file and runs this script, so an idle write would start it again.
if (text !== (await readFile(target, 'utf8').catch(() => ''))) await writeFile(target, text);
