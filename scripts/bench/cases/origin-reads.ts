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
const LONG_TAIL = { videos: 200, videoLength: 600, bitrate: 375_000, sessions: 24, zipf: 0.2, arrivals: 0.1 };
/** Longer than an isolate waits to report, so that the fills which the last viewer caused are counted. */
const AFTERMATH_SECONDS = 11;

interface Audience {
  readonly catalogue: readonly CatalogueEntry[];
  readonly sessions: readonly Session[];
  /** Those who are played straight from the origin, as the yardstick. */
  readonly uncached: readonly Session[];
  readonly locations: number;
}

/** The bytes that the origin sends through Snapseek, and with no cache. */
function originBytes(
  { catalogue, sessions, uncached, locations }: Audience,
  { vars }: RunOptions,
): Promise<[number, number]> {
  return withServers(async (keep) => {
    const library = await learnCatalogue(catalogue);
    const newOrigin = async () => keep(await startOrigin({ catalogue, delaySeconds: ORIGIN_DELAY }));
    const [behind, alone] = [await newOrigin(), await newOrigin()];
    const edge = keep(await startSnapseek({ origin: behind.url, locations, vars }));
    await Promise.all([
      play({ targets: edge.urls, sessions, library, speed: SPEED }),
      play({ target: alone.url, sessions: uncached, library, speed: SPEED }),
    ]);
    await sleep(1000 * AFTERMATH_SECONDS);
    await edge.settle();
    return [behind.bytesSent, alone.bytesSent];
  });
}

async function inTurn(format: Format, locations: number, most: number, options: RunOptions): Promise<Row> {
  const catalogue = videos(1, DURATION, format);
  const { video } = catalogue[0] as CatalogueEntry;
  const sessions = Array.from({ length: VIEWERS }, (_, viewer) => viewing(video, viewer * APART * SPEED, DURATION));
  const [sent, oneCopy] = await originBytes(
    { catalogue, sessions, uncached: sessions.slice(0, 1), locations },
    options,
  );
  return {
    measure: `${format}: copies sent for ${VIEWERS} viewers, ${locations === 1 ? 'in one location' : 'each in another location'}`,
    result: (sent / oneCopy).toFixed(2),
    target: { text: `at most ${most}`, met: sent / oneCopy <= most },
  };
}

async function watchedOnce(format: Format, options: RunOptions): Promise<Row> {
  const all = videos(LONG_TAIL.videos, LONG_TAIL.videoLength, format).map((entry) => ({
    ...entry,
    bitrate: LONG_TAIL.bitrate,
  }));
  const sessions = Array.from(generateWorkload(LONG_TAIL, all).sessions, (session) =>
    leavingBy(session, LONG_TAIL.videoLength),
  );
  const catalogue = all.filter((entry) => sessions.some(({ video }) => video === entry.video));
  const [sent, plain] = await originBytes({ catalogue, sessions, uncached: sessions, locations: 4 }, options);
  const measure = `${format}: origin bytes for ${sessions.length} viewers of ${catalogue.length} videos, against no cache`;
  return against(measure, [sent / 1e6, plain / 1e6], 'MB', { atMost: 1.1 });
}

export default {
  title: 'Reading the origin once',
  method: `Snapseek starts empty, with default settings. For the copies, ${VIEWERS} viewers arrive ${APART} s apart, and each watches the whole of
    one two-minute video at 1.5 Mbit/s. For the last rows, generated viewers each pick one of ${LONG_TAIL.videos} ten-minute videos at 375 kbit/s,
    so that few are watched twice. Only bytes are measured, so the viewers play ${SPEED} times faster than life; the edge's own clocks
    are not scaled. The origin counts what it sends until ${AFTERMATH_SECONDS} s after the last viewer, and on until the Ledger is idle.`,
  async run(options) {
    // Two at a time, since on an overloaded machine the Ledger would miss what passes.
    const formats = options.short ? FORMATS.slice(0, 1) : FORMATS;
    const rows: Row[] = [];
    for (const format of formats) {
      rows.push(...(await Promise.all([inTurn(format, 1, 1.25, options), inTurn(format, VIEWERS, 1.5, options)])));
    }
    for (const format of formats) rows.push(await watchedOnce(format, options));
    return rows;
  },
} satisfies Benchmark;
