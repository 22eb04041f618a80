import { setTimeout as sleep } from 'node:timers/promises';
import type { Distance } from '../../../cli/stack/distance.ts';
import type { Library } from '../../../loadgen/runner/library.ts';
import type { CatalogueEntry } from '../../../loadgen/trace/trace.ts';
import { fetchMap } from '../../stack/managed-edge.ts';
import type { Benchmark, Row, RunOptions } from '../benchmark.ts';
import { inEachModel } from '../rig/models.ts';
import { startOriginThread } from '../rig/origin-thread.ts';
import { startPassThrough } from '../rig/peers.ts';
import { against, FORMATS, startSnapseek, videos, withServers } from '../rig/rig.ts';
import { learnCatalogue, meanOf, play, viewing } from '../rig/viewers.ts';

const LOCATIONS = 4;
const STARTS = 8;
const DURATION = 180;
/** Between two viewers, who each leave as soon as they can play. */
const GAP = 0.35;
const MOST_START_RATIO = 1.15;
const MAP_DURATION = 3600;
const MOST_MAP_SECONDS = 10;
const MAP_PATIENCE = 15;
/** The kept point at 0:00 does not make a map. */
const SEEKABLE_FROM = 60;

const SETS = FORMATS.map((format) => ({
  format,
  /** Watched first in every location, so that no measured start is an isolate's first run of the code. */
  primer: videos(1, 20, format, 'primer'),
  warm: videos(STARTS / LOCATIONS, DURATION, format, 'warm'),
  cold: videos(STARTS, DURATION, format, 'cold'),
  unknown: videos(1, MAP_DURATION, format, 'unknown'),
}));
const CATALOGUE = SETS.flatMap(({ primer, warm, cold, unknown }) => [...primer, ...warm, ...cold, ...unknown]);

/** Viewers are dealt to the locations in turn, so none meets a location that has had their video. */
function starts(set: readonly CatalogueEntry[], from: number, gap = GAP) {
  const videoOf = (viewer: number) => (set[Math.floor((viewer * set.length) / STARTS)] as CatalogueEntry).video;
  return Array.from({ length: STARTS }, (_, viewer) => viewing(videoOf(viewer), from + viewer * gap, 0.01));
}

/** Seconds until the map of a video that nobody has asked for is of use, asking as often as the map itself advises. */
async function secondsToMap(url: string, video: string, library: Library): Promise<number> {
  const began = performance.now();
  const elapsed = () => (performance.now() - began) / 1000;
  const left = new AbortController();
  const sessions = [viewing(video, 0, MAP_PATIENCE)];
  const watching = play({ target: url, sessions, library, snap: false, signal: left.signal });
  try {
    for (;;) {
      const { points, refreshAfter = 2 } = await fetchMap(url, video);
      if (points.some(({ time }) => time >= SEEKABLE_FROM)) return elapsed();
      if (elapsed() + refreshAfter > MAP_PATIENCE) return Number.POSITIVE_INFINITY;
      await sleep(1000 * refreshAfter);
    }
  } finally {
    left.abort();
    await watching;
  }
}

function measure(distance: Distance, library: Library, { vars }: RunOptions): Promise<Row[]> {
  return withServers(async (keep) => {
    const { url: origin } = keep(await startOriginThread({ catalogue: CATALOGUE, delaySeconds: distance.origin }));
    const edge = keep(await startSnapseek({ origin, distance, locations: LOCATIONS, vars }));
    const bare = await startPassThrough(keep, { origin, distance, locations: 1 });
    const meanStarts = async (set: readonly CatalogueEntry[], gap = GAP): Promise<[number, number]> => {
      const [ours, theirs] = await Promise.all([
        play({ targets: edge.urls, sessions: starts(set, 0, gap), library }),
        play({ targets: bare, sessions: starts(set, gap / 2, gap), library }),
      ]);
      return [meanOf(ours, 'start_wait'), meanOf(theirs, 'start_wait')];
    };
    await Promise.all(
      SETS.flatMap(({ primer, warm }) => [meanStarts(primer, 0.05), ...warm.map(({ video }) => edge.warm(video))]),
    );
    await edge.settle();
    await edge.ageKv();

    const rows: Row[] = [];
    for (const state of ['warm', 'cold'] as const) {
      for (const set of SETS) {
        const name = `${set.format}: mean start of a ${state} video, against a bare Worker passing through`;
        rows.push(against(name, await meanStarts(set[state]), 'ms', { atMost: MOST_START_RATIO }));
      }
    }

    for (const [location, { format, unknown }] of SETS.entries()) {
      await edge.settle();
      const { video } = unknown[0] as CatalogueEntry;
      const seconds = await secondsToMap(edge.urls[location + 1] as string, video, library);
      rows.push({
        measure: `${format}: time until a video's very first viewer has a map`,
        result: Number.isFinite(seconds) ? `${seconds.toFixed(1)} s` : `over ${MAP_PATIENCE} s`,
        target: { text: `at most ${MOST_MAP_SECONDS} s`, met: seconds <= MOST_MAP_SECONDS },
      });
    }
    return rows;
  });
}

export default {
  title: 'Starting where nothing is near',
  method: `Each mean is of ${STARTS} starts of three-minute videos at 1.5 Mbit/s, each in a location that has nothing of that
    video, taken in turns with the bare Worker. A start lasts until the first second can play, so for HLS it is two playlists
    and a segment. For the map, a viewer opens a one-hour video that the edge has never seen, and asks for its map as often as the
    map advises, until it lists a point past the first minute. KV keeps its first answer, that it has no such video, throughout.
    The Ledger fills nothing else meanwhile. Two new videos at once share its six connections, and may take twice as long.`,
  async run(options) {
    const library = await learnCatalogue(CATALOGUE);
    return inEachModel(options, (distance) => measure(distance, library, options));
  },
} satisfies Benchmark;
