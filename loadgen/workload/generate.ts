import { logNormal, seededRandom } from '../random.ts';
import { type CatalogueEntry, type Session, toMillisecond, type Workload } from '../trace/trace.ts';
import { arrivalsOf } from './arrivals.ts';
import { behaviourOf } from './behaviour.ts';
import { DEFAULT_PARAMETERS, type WorkloadParameters } from './parameters.ts';

const MAX_LENGTH = 24 * 3600;

/** Each part has its own numbers, so that a change to the viewers leaves the arrivals as they were. */
const STREAMS = ['catalogue', 'arrivals', 'behaviour'] as const;
const streamOf = (seed: number, part: (typeof STREAMS)[number]) =>
  seededRandom(seed * STREAMS.length + STREAMS.indexOf(part));

function catalogueOf({ seed, videos, videoLength, lengthSpread, bitrate }: WorkloadParameters): CatalogueEntry[] {
  const random = streamOf(seed, 'catalogue');
  return Array.from({ length: videos }, (_, at) => ({
    video: `video-${at + 1}`,
    duration: Math.min(MAX_LENGTH, Math.max(1, toMillisecond(videoLength * logNormal(random, 0, lengthSpread)))),
    bitrate,
  }));
}

function labelOf({ videos, zipf, skew, shiftEvery, flashCrowds }: WorkloadParameters): string {
  return [
    skew ? `${Math.round(skew.plays * 100)}/${Math.round(skew.videos * 100)}` : `Zipf ${zipf}`,
    `${videos} ${videos === 1 ? 'video' : 'videos'}`,
    ...(shiftEvery ? ['shifting'] : []),
    ...(flashCrowds.length > 0 ? ['flash crowd'] : []),
  ].join(', ');
}

/**
 * A seeded workload. Given a catalogue, most popular first, the viewers watch that in place of made-up videos.
 *
 * @example
 * for (const session of generateWorkload({ videos: 1000, seed: 7 }).sessions) replay(session);
 */
export function generateWorkload(
  given: Partial<WorkloadParameters> = {},
  videos?: readonly CatalogueEntry[],
): Workload {
  const parameters = { ...DEFAULT_PARAMETERS, ...given, ...(videos && { videos: videos.length }) };
  const catalogue = videos ?? catalogueOf(parameters);

  function* sessions(): Generator<Session> {
    const arrivals = arrivalsOf(parameters, streamOf(parameters.seed, 'arrivals'));
    const behave = behaviourOf(parameters, streamOf(parameters.seed, 'behaviour'));
    for (let number = 1; number <= parameters.sessions; number++) {
      const arrival = arrivals.next().value;
      const { video, duration } = catalogue[arrival.video] as CatalogueEntry;
      yield {
        id: String(number),
        video,
        startsAt: toMillisecond(arrival.time),
        actions: behave(arrival.video, duration),
      };
    }
  }
  return {
    label: labelOf(parameters),
    catalogue,
    sessionCount: parameters.sessions,
    sessions: { [Symbol.iterator]: sessions },
  };
}
