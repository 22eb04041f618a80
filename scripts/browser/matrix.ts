import type { ClipOptions } from '../../cli/clips/clip.ts';
import { seededRandom } from '../../loadgen/random.ts';
import { Limiter } from '../../worker/common/limiter.ts';
import type { Row } from '../bench/benchmark.ts';
import { ENGINES, type EngineName } from './engines.ts';
import { type Library, plainPlayerOf, recipePage } from './recipes.ts';
import { type Site, startSite } from './site.ts';
import type { Engine, Tab } from './tab.ts';
import { playOn, pointAtBar, seekByClick, seekByScript, startPlaying, withoutOrigin } from './viewer.ts';
import { serveWarmClip, type WarmClip } from './warm-clip.ts';

export const PACKAGINGS = {
  MP4: { format: 'mp4' },
  WebM: { format: 'webm-vp9' },
  'HLS in 6 s MPEG-TS': { format: 'hls-ts', segmentSeconds: 6 },
  'HLS in 2 s fMP4 with separate audio': { format: 'hls-separate-audio', segmentSeconds: 2 },
  'DASH in 4 s': { format: 'dash', segmentSeconds: 4 },
} satisfies Record<string, Omit<ClipOptions, 'seconds'>>;
export type Packaging = keyof typeof PACKAGINGS;

export const CLIP_SECONDS = 1200;
export const SNAPPED_SEEKS = 20;
/** A seek that has not played on after this long, with the origin silent, is taken to be waiting for it. */
export const SILENCE_SECONDS = 6;
/** With more, a seek could take that long for want of a processor. */
const ROWS_AT_ONCE = 2;
export const TRIES = 3;

/** A click this near the playhead may hit the seek bar's thumb, which makes no seek. */
const THUMB_SECONDS = 30;

/** A random time in each of so many equal stretches of the clip but the first, in random order. */
export function targets(count: number): number[] {
  const random = seededRandom(1);
  const stretch = (CLIP_SECONDS - 20) / (count + 1);
  const left = Array.from({ length: count }, (_, at) => ({ time: (at + 1 + random()) * stretch, turn: random() }))
    .sort((a, b) => a.turn - b.turn)
    .map(({ time }) => time);
  const ordered: number[] = [];
  while (left.length > 0) {
    const clear = left.findIndex((time) => Math.abs(time - (ordered.at(-1) ?? 0)) > THUMB_SECONDS);
    ordered.push(...left.splice(Math.max(0, clear), 1));
  }
  return ordered;
}

export interface Stage {
  readonly site: Site;
  readonly engine: Engine;
}

/** Runs `work` with an engine and a site of its own. */
async function onStage<Result>(name: EngineName, work: (stage: Stage) => Promise<Result>): Promise<Result> {
  const site = await startSite();
  let engine: Engine | undefined;
  try {
    engine = await ENGINES[name](site.page(''));
    return await work({ site, engine });
  } finally {
    await engine?.close();
    await site.close();
  }
}

/** Plays the clip by a recipe of the docs: through the edge with the helper, or straight from the origin without it. */
export async function watch({ site, engine }: Stage, clip: WarmClip, side: 'edge' | 'origin', library?: Library) {
  const edgeUrl = side === 'edge' ? clip.edgeUrl : undefined;
  const url = (edgeUrl ?? clip.originUrl) + clip.src;
  const tab = await engine.open(await recipePage(site, { library: library ?? plainPlayerOf(url), url, edgeUrl }));
  await startPlaying(tab, { snap: side === 'edge' });
  return tab;
}

export interface Figure {
  readonly text: string;
  readonly met: boolean;
}

export interface MatrixRow {
  readonly name: string;
  readonly engine: EngineName;
  /** By default a plain video, hls.js or dash.js. */
  readonly library?: Library;
  readonly packagings: readonly Packaging[];
  /** By default, a script seeks. */
  readonly clicks?: boolean;
}

async function seekTo(tab: Tab, clip: WarmClip, target: number, { clicks, library = 'A plain video' }: MatrixRow) {
  // The last seek's own request must have reached the origin before that falls silent.
  await playOn(tab, 0.4);
  if (clicks) await pointAtBar(tab, library, target / CLIP_SECONDS);
  return withoutOrigin(clip, SILENCE_SECONDS, () => (clicks ? seekByClick(tab) : seekByScript(tab, target)));
}

/** Each count has a new edge, because an edge keeps near what an earlier viewer has read. */
async function count(stage: Stage, row: MatrixRow, packaging: Packaging): Promise<Figure> {
  // Browsers read a file ahead by bytes, so a thin one would be buffered whole.
  const bitrate = 'segmentSeconds' in PACKAGINGS[packaging] ? 200_000 : 600_000;
  const clip = await serveWarmClip({ ...PACKAGINGS[packaging], seconds: CLIP_SECONDS, bitrate });
  try {
    const tab = await watch(stage, clip, 'edge', row.library);
    const tally = { snapped: 0, waited: 0 };
    for (const target of targets(3 * SNAPPED_SEEKS)) {
      const { snaps, landed, neededOrigin, waitedFor } = await seekTo(tab, clip, target, row);
      if (snaps === 0) continue;
      if (neededOrigin) console.error(`${row.name}, ${packaging}: the landing at ${landed} waited for ${waitedFor}`);
      tally.waited += Number(neededOrigin);
      if (++tally.snapped === SNAPPED_SEEKS) break;
    }
    await tab.close();
    return { text: `${tally.waited} of ${tally.snapped}`, met: tally.snapped === SNAPPED_SEEKS && tally.waited <= 1 };
  } finally {
    await clip.close();
  }
}

/** Each try has a new browser, because WebKitGTK now and then freezes on a seek, even straight from the origin. */
export async function inTries(
  name: string,
  engine: EngineName,
  work: (stage: Stage) => Promise<Figure>,
): Promise<Figure> {
  for (let tries = 1; tries <= TRIES; tries++) {
    try {
      const { text, met } = await onStage(engine, work);
      return { text: tries > 1 ? `${text} (on try ${tries})` : text, met };
    } catch (error) {
      console.error(`${name}: ${error}`);
    }
  }
  return { text: `broke off ${TRIES} times`, met: false };
}

async function measure(row: MatrixRow): Promise<Row> {
  const tallies = [];
  for (const packaging of row.packagings) {
    const { text, met } = await inTries(`${row.name}, ${packaging}`, row.engine, (stage) =>
      count(stage, row, packaging),
    );
    tallies.push({ text: `${packaging}: ${text}`, met });
  }
  const met = tallies.every((tally) => tally.met);
  return {
    measure: row.name,
    result: tallies.map(({ text }) => text).join('; '),
    target: { text: `at most 1 in ${SNAPPED_SEEKS}`, met },
  };
}

/** Counts the snapped seeks that wait for the origin. */
export function countWaits(rows: readonly MatrixRow[]): Promise<Row[]> {
  const limiter = new Limiter(ROWS_AT_ONCE);
  return Promise.all(rows.map((row) => limiter.run(() => measure(row))));
}
