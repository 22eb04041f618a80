import { setTimeout as sleep } from 'node:timers/promises';
import type { EngineName } from '../../browser/engines.ts';
import {
  CLIP_SECONDS,
  type Figure,
  inTries,
  PACKAGINGS,
  type Packaging,
  type Stage,
  targets,
  watch,
} from '../../browser/matrix.ts';
import type { Library } from '../../browser/recipes.ts';
import { type Outcome, playOn, pointAtBar, seekByClick, seekByScript } from '../../browser/viewer.ts';
import { serveWarmClip, type WarmClip } from '../../browser/warm-clip.ts';
import { type Benchmark, median, type Row } from '../benchmark.ts';

const SEEKS = 5;
const CLICKS = 20;
const REST_MS = 400;
const PLAY_SECONDS = 2;
/** A clock that stands still for less may only be between two of its updates. */
const STALL_MS = 150;
const ORIGIN_MBITS = 100;

const medianWait = (seeks: readonly Outcome[]) => median(seeks.map(({ waitMs }) => waitMs));
const unbuffered = <Seek extends Outcome>(seeks: Seek[]) => seeks.filter(({ buffered }) => !buffered);

function compare(edge: readonly Outcome[], origin: readonly Outcome[]) {
  const [wait, direct] = [medianWait(edge), medianWait(origin)];
  const ratio = wait / direct;
  return { ratio, text: `${wait.toFixed(0)} ms against ${direct.toFixed(0)} ms (${ratio.toFixed(2)})` };
}

async function seeksOn(stage: Stage, clip: WarmClip, side: 'edge' | 'origin') {
  const tab = await watch(stage, clip, side);
  const seeks = [];
  for (const target of targets(SEEKS)) {
    const seek = await seekByScript(tab, target);
    seeks.push({ ...seek, stalled: (await playOn(tab, side === 'edge' ? PLAY_SECONDS : 0.2)) > STALL_MS });
  }
  await tab.close();
  return unbuffered(seeks);
}

async function timeSeeks(stage: Stage, clip: WarmClip): Promise<Figure> {
  const origin = await seeksOn(stage, clip, 'origin');
  const edge = await seeksOn(stage, clip, 'edge');
  const { ratio, text } = compare(edge, origin);
  const drift = median(edge.map(({ landed, requested }) => Math.abs(landed - requested)));
  const stalled = edge.filter((seek) => seek.stalled).length;
  return {
    text: `${text}; drift ${drift.toFixed(1)} s; ${stalled} of ${edge.length} then stalled`,
    met: ratio <= 1 / 2 && stalled === 0,
  };
}

async function clicksOn(stage: Stage, clip: WarmClip, side: 'edge' | 'origin', library: Library) {
  const tab = await watch(stage, clip, side, library);
  const seeks = [];
  for (const target of targets(CLICKS).slice(0, side === 'edge' ? CLICKS : SEEKS)) {
    await pointAtBar(tab, library, target / CLIP_SECONDS);
    await sleep(REST_MS);
    seeks.push(await seekByClick(tab));
  }
  await tab.close();
  return unbuffered(seeks);
}

async function timeClicks(stage: Stage, clip: WarmClip, library: Library): Promise<Figure> {
  const origin = await clicksOn(stage, clip, 'origin', library);
  const edge = await clicksOn(stage, clip, 'edge', library);
  const exact = edge.filter(({ snaps }) => snaps === 0);
  const { ratio, text } = compare(exact.length > 0 ? exact : edge, origin);
  return {
    text: `${exact.length} of ${edge.length} exact; ${text}`,
    met: exact.length >= 0.9 * edge.length && ratio <= 1 / 3,
  };
}

/** A row with a library is of clicks on its bar. */
const ROWS: [EngineName, Packaging, Library?][] = [
  ['Chromium', 'MP4'],
  ['Chromium', 'WebM'],
  ['Chromium', 'HLS in 6 s MPEG-TS'],
  ['Chromium', 'DASH in 4 s'],
  ['Firefox', 'MP4'],
  ['WebKit', 'HLS in 6 s MPEG-TS'],
  ['Chromium', 'MP4', 'video.js'],
  ['Chromium', 'HLS in 6 s MPEG-TS', 'hls.js'],
];

export default {
  title: 'Waits in browsers, through Snapseek against the origin',
  method: `The clips and edges are those of the counts by engine, but at 1.5 Mbit/s and with an origin that answers, at
    ${ORIGIN_MBITS} Mbit/s. A wait runs until playback moves on from the landing, and includes decoding in software.
    Each figure is a median, without targets that the browser had buffered. A script makes the same ${SEEKS} seeks on
    each side, and through Snapseek each plays on for ${PLAY_SECONDS} s. For clicks, the pointer first rests on the bar
    for ${REST_MS} ms: ${CLICKS} times through Snapseek, where the exact ones are timed, and ${SEEKS} times without.`,
  async run() {
    const rows: Row[] = [];
    for (const [engine, packaging, library] of ROWS) {
      const measure = `${engine}, ${packaging}${library ? `, rested clicks in ${library}` : ''}`;
      const { text, met } = await inTries(measure, engine, async (stage) => {
        const options = { ...PACKAGINGS[packaging], seconds: CLIP_SECONDS };
        const clip = await serveWarmClip(options, { bitsPerSecond: ORIGIN_MBITS * 1e6 });
        return (library ? timeClicks(stage, clip, library) : timeSeeks(stage, clip)).finally(clip.close);
      });
      const target = library ? '90% exact, at a third' : 'at most half, and no stall';
      rows.push({ measure, result: text, target: { text: target, met } });
    }
    return rows;
  },
} satisfies Benchmark;
