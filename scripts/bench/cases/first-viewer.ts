import { join } from 'node:path';
import type { Distance } from '../../../cli/stack/distance.ts';
import { seededRandom } from '../../../loadgen/random.ts';
import type { Library } from '../../../loadgen/runner/library.ts';
import type { Action } from '../../../loadgen/trace/trace.ts';
import type { ManagedLocations } from '../../stack/managed-edge.ts';
import type { Benchmark, Row, RunOptions } from '../benchmark.ts';
import { inEachModel } from '../rig/models.ts';
import { startOriginThread } from '../rig/origin-thread.ts';
import { startBareR2, startPassThrough } from '../rig/peers.ts';
import { against, FORMATS, type Keep, percent, startSnapseek, videoPath, videos, withServers } from '../rig/rig.ts';
import { learnCatalogue, meanOf, play, viewing } from '../rig/viewers.ts';

const DURATION = 3600;
const FIRST_SEEK = 5;
const SEEKS = 30;
const SEEK_GAP = 0.15;
const LEAST_NEAR = 0.9;
const CATALOGUE = FORMATS.flatMap((format) => videos(1, DURATION, format));
const MP4 = videoPath('v0', 'MP4');

function sessionOn(video: string) {
  const random = seededRandom(1);
  const seeks = Array.from(
    { length: SEEKS },
    (_, at): Action => ({ at: FIRST_SEEK + at * SEEK_GAP, event: 'seek', to: random() * (DURATION - 60) }),
  );
  return viewing(video, 0, FIRST_SEEK + SEEKS * SEEK_GAP, seeks);
}

interface Entry {
  readonly label: string;
  readonly video: string;
  readonly edge: ManagedLocations;
  readonly peer: { readonly name: string; readonly url: string };
}

/** The video is warmed from the first location, and the viewer is in the second. */
async function firstViewer({ label, video, edge, peer }: Entry, library: Library): Promise<Row[]> {
  const viewer = { sessions: [sessionOn(video)], library };
  const [ours, theirs] = await Promise.all([
    play({ ...viewer, target: edge.urls[1] }),
    play({ ...viewer, target: peer.url }),
  ]);
  const { nearSeekShare, seeks } = ours.summary;
  return [
    {
      measure: `${label}: seeks that were near`,
      result: `${percent(nearSeekShare)} of ${seeks}, with a mean drift of ${(meanOf(ours, 'drift') / 1000).toFixed(1)} s`,
      target: { text: `at least ${100 * LEAST_NEAR}%`, met: (nearSeekShare ?? 0) >= LEAST_NEAR },
    },
    against(
      `${label}: mean seek wait, against ${peer.name}`,
      [meanOf(ours, 'seek_wait'), meanOf(theirs, 'seek_wait')],
      'ms',
    ),
  ];
}

async function startOnBucket(keep: Keep, distance: Distance, { vars }: RunOptions): Promise<ManagedLocations> {
  const source = keep(await startOriginThread({ catalogue: CATALOGUE }));
  const main = join(import.meta.dirname, '../worker/with-bucket.ts');
  const edge = keep(
    await startSnapseek({ origin: 'r2://VIDEOS', originBuckets: ['VIDEOS'], main, distance, locations: 2, vars }),
  );
  const copied = await fetch(edge.url, { method: 'PUT', body: source.url + MP4 });
  if (!copied.ok) throw new Error(`Copying the video into R2 failed: ${await copied.text()}`);
  return edge;
}

function measure(distance: Distance, library: Library, options: RunOptions): Promise<Row[]> {
  return withServers(async (keep) => {
    const { url: origin } = keep(await startOriginThread({ catalogue: CATALOGUE, delaySeconds: distance.origin }));
    const edge = keep(await startSnapseek({ origin, distance, locations: 2, vars: options.vars }));
    const [passing = ''] = await startPassThrough(keep, { origin, distance, locations: 1 });
    const onR2 = await startBareR2(keep, CATALOGUE, distance);
    const warm = async (entry: Entry) => {
      await entry.edge.warm(entry.video);
      return entry;
    };
    const peer = { name: 'a bare Worker passing through', url: passing };
    const entries = await Promise.all([
      ...FORMATS.map((format) => warm({ label: format, video: videoPath('v0', format), edge, peer })),
      startOnBucket(keep, distance, options).then((edge) =>
        warm({ label: 'MP4 from `r2://`', video: MP4, edge, peer: { name: 'a bare Worker on R2', url: onR2 } }),
      ),
    ]);

    const rows: Row[] = [];
    for (const entry of entries) {
      await entry.edge.settle();
      await entry.edge.ageKv();
      rows.push(...(await firstViewer(entry, library)));
    }
    return rows;
  });
}

export default {
  title: "A warm video's first viewer in a location",
  method: `A one-hour video at 1.5 Mbit/s is warmed, with default settings. In a location that has nothing of it, a viewer
    opens it, watches for ${FIRST_SEEK} s, and then seeks to ${SEEKS} random places, one every ${1000 * SEEK_GAP} ms. Every seek counts, whether or not the
    map let it snap. In the last two rows the origin is an R2 bucket.`,
  async run(options) {
    const library = await learnCatalogue(CATALOGUE);
    return inEachModel(options, (distance) => measure(distance, library, options));
  },
} satisfies Benchmark;
