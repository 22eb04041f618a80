import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import type { Site } from './site.ts';

/** For each recipe's heading in docs/player.md, what the pointer clicks to seek. */
export const SEEK_BARS = {
  'A plain video': undefined,
  'hls.js': undefined,
  'dash.js': undefined,
  'video.js': '.vjs-progress-holder',
  Plyr: '.plyr__progress',
  Shaka: '.shaka-seek-bar',
  Vidstack: 'media-time-slider',
  'media-chrome': 'media-time-range',
};
export type Library = keyof typeof SEEK_BARS;

const LAYOUT = `<style>
  body { margin: 0; width: 640px }
  video:not(.vjs-tech), body .video-js, media-controller, media-player { width: 640px; height: 360px }
</style>`;
const HELPER_TAG = '<script src="https://edge.example.com/_/player.js"></script>';
const MODULE = /<script type="module">(.*?)<\/script>/gs;

const kindOf = (url: string) => (url.endsWith('.m3u8') ? 'hls' : url.endsWith('.mpd') ? 'dash' : 'file');

/** The least that plays this URL. */
export const plainPlayerOf = (url: string): Library =>
  (({ file: 'A plain video', hls: 'hls.js', dash: 'dash.js' }) as const)[kindOf(url)];

/** The recipe as the docs print it, with the changes that their text describes for this kind of source. */
async function recipeFor(library: Library, url: string): Promise<string> {
  const docs = await readFile(join(PACKAGE_ROOT, 'docs', 'player.md'), 'utf8');
  const recipe = docs.split(`\n### ${library}\n`)[1]?.match(/```html\n(.*?)```/s)?.[1];
  if (!recipe) throw new Error(`docs/player.md has no recipe for ${library}.`);
  if (library === 'Plyr') return (await recipeFor(plainPlayerOf(url), url)) + recipe;
  if (kindOf(url) === 'file') return recipe.replace("import 'hls-video-element';", '').replaceAll('hls-video', 'video');
  return recipe.replaceAll('hls-video', `${kindOf(url)}-video`);
}

const bundles = new Map<string, Promise<{ path: string; text: string }[]>>();

function bundle(contents: string) {
  const stdin = { contents, resolveDir: PACKAGE_ROOT };
  const options = { bundle: true, write: false, outfile: 'page.js', format: 'esm', logLevel: 'silent' } as const;
  const files = bundles.get(contents) ?? build({ stdin, ...options }).then(({ outputFiles }) => outputFiles);
  bundles.set(contents, files);
  return files;
}

export interface RecipePage {
  readonly library: Library;
  /** The video's URL. */
  readonly url: string;
  /** Where the helper comes from. Left out, the page is the same but for the helper. */
  readonly edgeUrl?: string | undefined;
  /** Changes the recipe's text. */
  readonly edit?: ((recipe: string) => string) | undefined;
}

/** Publishes a page that follows a recipe of the docs, and gives its URL. */
export async function recipePage(site: Site, { library, url, edgeUrl, edit = String }: RecipePage): Promise<string> {
  const helper = edgeUrl
    ? `<script src="${edgeUrl}/_/player.js"></script>`
    : '<script>Snapseek = { attach() {} }</script>';
  const recipe = edit(await recipeFor(library, url)).replace(HELPER_TAG, helper);
  // The video's URL goes in after bundling, so that one bundle serves every video.
  const located = (text: string) => text.replace(/https:\/\/edge\.example\.com[^'"]*/g, url);
  const files = await bundle(Array.from(recipe.matchAll(MODULE), ([, code]) => code).join('\n'));
  const tags = files.map(({ path, text }) =>
    path.endsWith('.css')
      ? `<link rel="stylesheet" href="${site.publish('text/css', text)}">`
      : `<script type="module" src="${site.publish('text/javascript', located(text))}"></script>`,
  );
  return site.page(LAYOUT + located(recipe.replace(MODULE, '')) + tags.toSorted().join(''));
}
