import { formatBytes } from '../../worker/common/units.ts';
import { Crowd } from '../runner/crowd.ts';
import type { Plan } from '../runner/plan.ts';
import { TOP_UP } from '../viewer/buffered-stretch.ts';
import { openPlayer, type Video } from '../viewer/video.ts';

/** A viewer holds its VU a little longer than the trace says: it reads its index first, and its last replies after. */
const LINGER_SECONDS = 2;
/** Transfers are never sped up. Each is presumed to take this long, and an action to cause this many. */
const FETCH_SECONDS = 0.25;
const FETCHES_PER_ACTION = 4;
/** For slow replies, and because one machine's share of the viewers does not peak exactly in proportion. */
const SPARE_VUS = { share: 0.05, count: 32 };
/** k6's guide to large tests gives these for a simple script, and advises using at most this share of the memory. */
const VU_BYTES = { least: 1e6, most: 5e6 };
const USABLE_MEMORY = 0.9;
/** Presumed bytes of memory for each byte of JSON that has been parsed. */
const PARSED_SIZE = 4;

/** What a test asks of k6, over all the machines that share it. The memory is an estimate, not a measurement. */
export interface TestSize {
  readonly vus: number;
  readonly leastBytes: number;
  readonly mostBytes: number;
}

function needsOf(video: Video, { settings, verify }: Plan) {
  const pieceSeconds =
    video.kind === 'file' ? settings.buffer * TOP_UP : video.duration / (video.tracks[0]?.length || 1);
  const replyBytes = pieceSeconds * openPlayer(video).bytesPerSecond * (verify === undefined ? 1 : 2);
  return { pieceSeconds, replyBytes, indexBytes: JSON.stringify(video).length * PARSED_SIZE };
}

/** One VU plays one viewer at a time, so a test needs as many as there are viewers at its busiest moment. */
export function sizeTest(plan: Plan): TestSize {
  const { sessions, sessionCount, settings } = plan;
  const needs = new Map(Array.from(plan.videos, ([name, video]) => [name, needsOf(video, plan)]));
  const crowd = new Crowd();
  const mean = { indexBytes: 0, replyBytes: 0 };
  for (const { video, startsAt, actions } of sessions) {
    const { pieceSeconds, indexBytes, replyBytes } = needs.get(video) as ReturnType<typeof needsOf>;
    const length = actions.at(-1)?.at ?? 0;
    const fetching = (actions.length * FETCHES_PER_ACTION + length / pieceSeconds) * FETCH_SECONDS;
    const stay = Math.max(length / settings.speed, Math.min(length, fetching));
    crowd.admit(startsAt / settings.speed, startsAt / settings.speed + stay + LINGER_SECONDS);
    mean.indexBytes += indexBytes / sessionCount;
    mean.replyBytes += replyBytes / sessionCount;
  }
  const vus = Math.min(sessionCount, Math.ceil(crowd.peak * (1 + SPARE_VUS.share)) + SPARE_VUS.count);
  return {
    vus,
    leastBytes: Math.round(vus * (VU_BYTES.least + mean.indexBytes)),
    mostBytes: Math.round(vus * (VU_BYTES.most + mean.indexBytes + mean.replyBytes)),
  };
}

/** How many machines with this much memory are sure to hold the test. */
const machinesFor = ({ mostBytes }: TestSize, memory: number) => Math.ceil(mostBytes / (memory * USABLE_MEMORY));

/** Says what the test will take, and what to do if a machine with this much memory may not hold it. */
export function describeSize(size: TestSize, memory: number): string {
  const { vus, leastBytes, mostBytes } = size;
  const need = `k6 will make ${vus} VUs, which take about ${formatBytes(leastBytes)} to ${formatBytes(mostBytes)} of memory.`;
  const machines = machinesFor(size, memory);
  if (machines <= 1) return need;
  return (
    `${need} This machine has ${formatBytes(memory)}. Share the exported test (--export-k6) among ${machines} such ` +
    'machines, or use --engine embedded, which needs far less.'
  );
}
