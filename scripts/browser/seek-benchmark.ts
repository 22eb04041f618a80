import type { ClipOptions } from '../../cli/clips/clip.ts';
import { type Random, seededRandom } from '../../loadgen/random.ts';
import type { SeekMap } from '../../worker/layout/jump.ts';
import { type Benchmark, median, type Row } from '../bench/benchmark.ts';
import { launchChromium } from './chromium.ts';
import { play, type Site, startSite, VIDEO_TAG } from './site.ts';
import { type TimedSeek, timedSeek } from './timed-seek.ts';
import { BUDGET_SHARE, serveWarmClip, type WarmClip } from './warm-clip.ts';

const SEEKS = 9;
/** Each seek has a stretch of this length to itself, which is more than a player buffers. */
const STRETCH_SECONDS = 100;
const CLIP_SECONDS = (SEEKS + 1) * STRETCH_SECONDS;
const ORIGIN_DELAY_SECONDS = 0.3;
const PLAY_SECONDS = 4.5;

/** One random time early in each stretch but the first, in random order. They take no account of what is kept. */
function targets(random: Random): number[] {
  return Array.from({ length: SEEKS }, (_, at) => ({ time: (at + 1 + random() / 3) * STRETCH_SECONDS, turn: random() }))
    .sort((a, b) => a.turn - b.turn)
    .map(({ time }) => time);
}

async function watch(site: Site, clip: WarmClip, side: 'origin' | 'edge'): Promise<TimedSeek[]> {
  const snap = side === 'edge';
  const page = await site.open(VIDEO_TAG + (snap ? `<script src="${clip.edgeUrl}/_/player.js"></script>` : ''));
  await play(page, (snap ? clip.edgeUrl : clip.originUrl) + clip.src, { snap });
  await page.waitForFunction(() => video.currentTime > 1);
  const seeks: TimedSeek[] = [];
  for (const target of targets(seededRandom(1))) seeks.push(await timedSeek(page, target, snap ? PLAY_SECONDS : 1));
  await page.close();
  if (seeks.some(({ buffered }) => buffered)) throw new Error(`The player of the ${side} had buffered a target.`);
  return seeks;
}

/** A point's bytes last until a second past its `until`. */
const outlastsPrefix = ({ points }: SeekMap, { landed }: TimedSeek) =>
  !points.some(({ time, until }) => time <= landed + PLAY_SECONDS && landed + PLAY_SECONDS <= until + 1);

async function measure(site: Site, clip: WarmClip, limit: SeekCase['limit']): Promise<Row[]> {
  const map: SeekMap = await (await fetch(`${clip.edgeUrl}/_/map?src=${encodeURIComponent(clip.src)}`)).json();
  const storedBefore = (await clip.stats()).storedBytes;
  const direct = await watch(site, clip, 'origin');
  const snapped = await watch(site, clip, 'edge');
  const stored = Math.max(storedBefore, (await clip.stats()).storedBytes) / clip.size;

  const [wait = 0, directWait = 0] = [snapped, direct].map((seeks) => median(seeks.map(({ waitMs }) => waitMs)));
  const drift = median(snapped.map(({ landed, target }) => Math.abs(landed - target)));
  const stalled = snapped.filter(({ stalls }) => stalls > 0).length;
  const outlasting = snapped.filter((seek) => outlastsPrefix(map, seek)).length;
  return [
    {
      measure: 'Median wait, through Snapseek against the origin',
      result: `${wait.toFixed(0)} ms against ${directWait.toFixed(0)} ms (${(wait / directWait).toFixed(2)})`,
      target: { text: `at most ${limit.text}`, met: wait <= directWait * limit.ratio },
    },
    { measure: 'Median drift', result: `${drift.toFixed(1)} s` },
    {
      measure: 'Seeks followed by a stall',
      result: `${stalled} of ${SEEKS}; ${outlasting} played past their prefix`,
      target: { text: 'none', met: stalled === 0 && outlasting > 0 },
    },
    {
      measure: 'Share of the video stored',
      result: `${(stored * 100).toFixed(0)}%`,
      target: { text: `at most ${BUDGET_SHARE * 100}%`, met: stored <= BUDGET_SHARE },
    },
  ];
}

interface SeekCase {
  /** The format and its player. */
  readonly name: string;
  readonly clip: Omit<ClipOptions, 'seconds'>;
  /** The longest wait that meets the target, over the origin's. */
  readonly limit: { readonly ratio: number; readonly text: string };
}

/** Times the same seeks in Chromium, straight from a distant origin and through a warm edge. */
export const seekBenchmark = ({ name, clip: options, limit }: SeekCase): Benchmark => ({
  title: `Seeks in Chromium: ${name}`,
  method:
    `A ${CLIP_SECONDS} s clip at 1.5 Mbit/s, on an origin ${ORIGIN_DELAY_SECONDS * 1000} ms away with no limit of ` +
    `rate, is warmed under Miniflare. The same ${SEEKS} seeded, unbuffered targets are sought on each side, in a new ` +
    'profile with no HTTP cache, and timed from setting `currentTime` to `seeked`. Through Snapseek each then plays ' +
    `for ${PLAY_SECONDS} s, and a \`waiting\` event is a stall.`,
  async run() {
    const clip = await serveWarmClip({ ...options, seconds: CLIP_SECONDS }, { delaySeconds: ORIGIN_DELAY_SECONDS });
    const browser = await launchChromium();
    const site = await startSite(browser);
    try {
      return await measure(site, clip, limit);
    } finally {
      await Promise.all([browser.close(), site.close(), clip.close()]);
    }
  },
});
