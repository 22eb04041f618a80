import { setTimeout as sleep } from 'node:timers/promises';
import { startOrigin } from '../../../cli/origin/server.ts';
import type { CatalogueEntry, Session } from '../../../loadgen/trace/trace.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark, Row, RunOptions } from '../benchmark.ts';
import { against, FORMATS, type Format, ORIGIN_DELAY, startSnapseek, videos, withServers } from '../rig/rig.ts';
import { learnCatalogue, leavingBy, play, viewing } from '../rig/viewers.ts';

const SPEED = 20;
const VIEWERS = 5;
const APART = 8;
const DURATION = 120;
const LONG_TAIL = { videos: 400, videoLength: 600, sessions: 48, zipf: 0.2, arrivals: 0.1 };
/** Work behind the last reply ends within this. */
const AFTERMATH_SECONDS = 2;

/** Viewers who come after the edge has done all that those before them caused. */
interface Wave {
  readonly sessions: readonly Session[];
  /** Those who are played straight from the origin, as the yardstick. */
  readonly uncached: readonly Session[];
}

/** For each wave, the bytes that the origin sends through Snapseek, and with no cache. */
function originBytes(
  catalogue: readonly CatalogueEntry[],
  waves: readonly Wave[],
  locations: number,
  { vars }: RunOptions,
): Promise<[number, number][]> {
  return withServers(async (keep) => {
    const library = await learnCatalogue(catalogue);
    const newOrigin = async () => keep(await startOrigin({ catalogue, delaySeconds: ORIGIN_DELAY }));
    const [behind, alone] = [await newOrigin(), await newOrigin()];
    const edge = keep(await startSnapseek({ origin: behind.url, locations, vars }));
    const sent: [number, number][] = [];
    for (const { sessions, uncached } of waves) {
      const [behindBefore, aloneBefore] = [behind.bytesSent, alone.bytesSent];
      await Promise.all([
        play({ targets: edge.urls, sessions, library, speed: SPEED }),
        play({ target: alone.url, sessions: uncached, library, speed: SPEED }),
      ]);
      await sleep(1000 * AFTERMATH_SECONDS);
      await edge.hurryReports(edge.urls);
      await edge.settle();
      sent.push([behind.bytesSent - behindBefore, alone.bytesSent - aloneBefore]);
    }
    return sent;
  });
}

async function inTurn(format: Format, locations: number, most: number, options: RunOptions): Promise<Row[]> {
  const catalogue = videos(1, DURATION, format);
  const { video } = catalogue[0] as CatalogueEntry;
  const sessions = Array.from({ length: VIEWERS }, (_, viewer) => viewing(video, viewer * APART * SPEED, DURATION));
  const waves = await originBytes(catalogue, [{ sessions, uncached: sessions.slice(0, 1) }], locations, options);
  return waves.map(([sent, oneCopy]) => ({
    measure: `${format}: copies sent for ${VIEWERS} viewers, ${locations === 1 ? 'in one location' : 'each in another location'}`,
    result: (sent / oneCopy).toFixed(2),
    target: { text: `at most ${most}`, met: sent / oneCopy <= most },
  }));
}

async function watchedOnce(format: Format, options: RunOptions): Promise<Row[]> {
  const { videoLength } = LONG_TAIL;
  const all = videos(LONG_TAIL.videos, videoLength, format);
  const everyone = Array.from(generateWorkload(LONG_TAIL, all).sessions, (session) => leavingBy(session, videoLength));
  const catalogue = all.filter((entry) => everyone.some(({ video }) => video === entry.video));
  const half = everyone.length / 2;
  const waves = [everyone.slice(0, half), everyone.slice(half)].map((wave) => {
    const sessions = wave.map((one) => ({ ...one, startsAt: one.startsAt - (wave[0] as Session).startsAt }));
    return { sessions, uncached: sessions };
  });
  return (await originBytes(catalogue, waves, 4, options)).map(([sent, plain], wave) => {
    const measure = `${format}: origin bytes for the ${wave === 0 ? 'first' : 'next'} ${half} viewers of videos mostly watched once, against no cache`;
    return against(measure, [sent / 1e6, plain / 1e6], 'MB', { atMost: 1.1 });
  });
}

export default {
  title: 'Reading the origin once',
  method: `Snapseek starts empty, with default settings. For the copies, ${VIEWERS} viewers arrive ${APART} s apart, and each watches the whole of
    one two-minute video at 1.5 Mbit/s. For the last rows, generated viewers each pick one of ${LONG_TAIL.videos} ten-minute videos at 1.5 Mbit/s,
    so that few are watched twice. A new cache may spend 256 MiB on prefixes before it has saved anything, which the first
  viewers' row includes. Only bytes are measured, so the viewers play ${SPEED} times faster than life; the edge's own clocks
    are not scaled. The origin counts what it sends until every isolate has reported and the Ledger is idle.`,
  async run(options) {
    // Two at a time, since on an overloaded machine the Ledger would miss what passes.
    const formats = options.short ? FORMATS.slice(0, 1) : FORMATS;
    const rows: Row[] = [];
    for (const format of formats) {
      const pair = await Promise.all([inTurn(format, 1, 1.25, options), inTurn(format, VIEWERS, 1.5, options)]);
      rows.push(...pair.flat());
    }
    for (const format of formats) rows.push(...(await watchedOnce(format, options)));
    return rows;
  },
} satisfies Benchmark;
