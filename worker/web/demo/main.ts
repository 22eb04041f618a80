import type { VideoPage } from '../../common/admin-api.ts';
import { formatBytes } from '../../common/units.ts';
import { jump } from '../../layout/jump.ts';
import { find, html } from '../common/dom.ts';
import { formatClock, formatMs, formatShare } from '../common/format.ts';
import { stretchBar } from '../common/stretches.ts';
import { attach } from '../player/attach.ts';
import { isBuffered } from '../player/engine.ts';
import type { Hinted } from '../player/hint-sender.ts';
import { Pane } from './pane.ts';
import { type Seek, showSeeks } from './seek-log.ts';
import type { DemoFilm, DemoSetup } from './setup.ts';

const SERIES_LENGTH = 10;
const SERIES_PAUSE_MS = 2000;
const KEPT_REFRESH_MS = 5000;
const THUMB_PIXELS = 4;
const KEY_STEPS: Record<string, number> = { ArrowLeft: -30, ArrowDown: -30, ArrowRight: 30, ArrowUp: 30 };

let film: DemoFilm;
let seeks: Seek[] = [];
let hints: Hinted[] = [];
let seriesTimer: number | undefined;

const origin = new Pane(find('#origin'), () => showSeeks(seeks));
const edge = new Pane(find('#edge'), () => showSeeks(seeks));
const panes = [origin, edge];
const position = find<HTMLInputElement>('#position');
const snapper = attach(edge.video, { seekBar: position, seekBarInset: THUMB_PIXELS / 2 });

function showProblem(text: string): void {
  find('#problem').textContent = text;
  find('#problem').hidden = text === '';
}

function seekBoth(requested: number): void {
  const outcomes = { origin: origin.seek(requested), edge: edge.seek(requested) };
  const kept = !!snapper.map && jump(snapper.map, outcomes.edge.landed).reason === 'cached';
  const hinted = hints.some(({ from, until }) => from <= requested && requested <= until);
  seeks.push({ requested, kept, hinted, ...outcomes });
  showSeeks(seeks);
}

function showHints(latest: Hinted[]): void {
  hints = latest;
  const stretches = hints.map(({ from, until }) => [from, until] as const);
  find('#hinted').replaceChildren(stretchBar(stretches, film.seconds));
}

/** Prefers a time that neither player has buffered, and pays no heed to what the edge keeps. */
function seekAtRandom(): void {
  const times = Array.from({ length: 20 }, () => Math.random() * (film.seconds - 10));
  seekBoth(times.find((time) => !panes.some(({ video }) => isBuffered(video, time))) ?? times[0] ?? 0);
}

function runSeries(left: number): void {
  clearTimeout(seriesTimer);
  seriesTimer = undefined;
  find('#series').textContent = left > 0 ? 'Stop seeking' : `Run ${SERIES_LENGTH} seeks`;
  if (left === 0) return;
  const busy = panes.some((pane) => pane.isSeeking);
  if (!busy) seekAtRandom();
  seriesTimer = window.setTimeout(runSeries, SERIES_PAUSE_MS, busy ? left : left - 1);
}

function playBoth(): void {
  // A browser that forbids autoplay leaves the Play button showing.
  for (const { video } of panes) video.play().catch(() => {});
}

function showPosition(): void {
  const { currentTime, paused } = edge.video;
  if (!position.matches(':active')) position.valueAsNumber = currentTime;
  position.ariaValueText = formatClock(position.valueAsNumber);
  find('#clock').textContent = `${position.ariaValueText} / ${formatClock(film.seconds)}`;
  find('#play').textContent = paused ? 'Play' : 'Pause';
}

async function showKept({ adminToken }: DemoSetup): Promise<void> {
  const { src } = film;
  try {
    const reply = await fetch(`/_/admin/videos?q=${encodeURIComponent(src)}`, {
      headers: { authorization: `Bearer ${adminToken}` },
    });
    const [video] = ((await reply.json()) as VideoPage).videos;
    if (src !== film.src) return;
    find('#kept').replaceChildren(stretchBar(video?.kept ?? [], film.seconds));
    find('#stored').textContent = video
      ? `With ${formatShare(video.storedBytes / film.bytes)} of ${formatBytes(film.bytes)} kept`
      : 'With nothing kept';
    if (!edge.video.error) showProblem('');
  } catch {
    showProblem('The demo is not answering. Start it again, then reload this page.');
  }
}

function open(chosen: DemoFilm, setup: DemoSetup): void {
  film = chosen;
  seeks = [];
  runSeries(0);
  showSeeks(seeks);
  showHints([]);
  position.max = String(film.seconds);
  for (const button of find('#films').children) button.ariaPressed = String(button.id === film.title);
  edge.video.dataset.snapseekSrc = film.src;
  origin.open(setup.origin + film.src);
  edge.open(film.src);
  playBoth();
  showPosition();
  showKept(setup);
}

function listen(): void {
  find('#random').onclick = seekAtRandom;
  find('#series').onclick = () => runSeries(seriesTimer ? 0 : SERIES_LENGTH);
  find('#play').onclick = () => {
    if (edge.video.paused) playBoth();
    else for (const { video } of panes) video.pause();
  };
  edge.video.addEventListener('snapseekhint', ({ detail }) => showHints([...hints, detail]));
  position.onchange = () => seekBoth(position.valueAsNumber);
  position.onkeydown = (event) => {
    const step = KEY_STEPS[event.key];
    if (!step) return;
    event.preventDefault();
    seekBoth(Math.min(film.seconds, Math.max(0, edge.video.currentTime + step)));
  };
  for (const type of ['timeupdate', 'seeking', 'play', 'pause']) edge.video.addEventListener(type, showPosition);
  for (const { video } of panes) video.onerror = () => showProblem(`The video failed: ${video.error?.message}`);
}

async function start(): Promise<void> {
  const setup: DemoSetup = await (await fetch('/demo.json')).json();
  find('#distance').textContent = `${formatMs(setup.delaySeconds * 1000)} away, at ${setup.bitsPerSecond / 1e6} Mbit/s`;
  find<HTMLAnchorElement>('#console').hash = `token=${setup.adminToken}`;
  for (const each of setup.films) {
    const button = html('button', { id: each.title }, `${each.title} `, html('span', { class: 'quiet' }, each.format));
    button.onclick = () => open(each, setup);
    find('#films').append(button);
  }
  listen();
  open(setup.films[0] as DemoFilm, setup);
  setInterval(showKept, KEPT_REFRESH_MS, setup);
}

start().catch((error: Error) => showProblem(`The demo could not start: ${error.message}`));
