import { exponential, type Random, weightedPicker, zipfShares } from '../random.ts';
import type { FlashCrowd, WorkloadParameters } from './parameters.ts';

interface Arrival {
  readonly time: number;
  /** A position in the catalogue. */
  readonly video: number;
}

/** The share of plays for each rank, most popular first. */
function rankShares({ videos, zipf, skew }: WorkloadParameters): number[] {
  if (!skew) return zipfShares(videos, zipf);
  const hot = Math.max(1, Math.round(videos * skew.videos));
  return Array.from({ length: videos }, (_, rank) =>
    rank < hot ? skew.plays / hot : (1 - skew.plays) / (videos - hot),
  );
}

/** Which video holds each rank as time goes by. */
class Ranking {
  readonly #videos: Int32Array;
  readonly #pickRank: (random: Random) => number;
  readonly #shiftEvery: number;
  #shifts = 0;

  constructor(parameters: WorkloadParameters) {
    this.#videos = Int32Array.from({ length: parameters.videos }, (_, rank) => rank);
    this.#pickRank = weightedPicker(rankShares(parameters));
    this.#shiftEvery = parameters.shiftEvery ?? Number.POSITIVE_INFINITY;
  }

  advanceTo(time: number, random: Random): void {
    const due = Math.floor(time / this.#shiftEvery);
    // More shifts than videos between two arrivals would only shuffle a shuffled order.
    for (let left = Math.min(due - this.#shifts, this.#videos.length); left > 0; left--) {
      const rank = this.#coldRank(random);
      const video = this.#videos[rank] as number;
      this.#videos.copyWithin(1, 0, rank)[0] = video;
    }
    this.#shifts = due;
  }

  pick(random: Random): number {
    return this.#videos[this.#pickRank(random)] as number;
  }

  pickCold(random: Random): number {
    return this.#videos[this.#coldRank(random)] as number;
  }

  #coldRank(random: Random): number {
    return Math.floor((this.#videos.length * (1 + random())) / 2);
  }
}

/** A Poisson process without end, with one more laid over it for each flash crowd. */
export function* arrivalsOf(parameters: WorkloadParameters, random: Random): Generator<Arrival, never> {
  const ranking = new Ranking(parameters);
  const crowdGap = ({ factor }: FlashCrowd) => exponential(random, parameters.arrivals * (factor - 1));
  const crowds = parameters.flashCrowds.map((crowd) => ({
    ...crowd,
    next: crowd.at + crowdGap(crowd),
    video: undefined as number | undefined,
  }));
  let nextUsual = 0;
  while (true) {
    let time = nextUsual;
    let first: (typeof crowds)[number] | undefined;
    for (const crowd of crowds) {
      if (crowd.next < Math.min(time, crowd.at + crowd.lasts)) [time, first] = [crowd.next, crowd];
    }
    ranking.advanceTo(time, random);
    if (first) {
      first.video ??= ranking.pickCold(random);
      first.next += crowdGap(first);
    } else {
      nextUsual += exponential(random, parameters.arrivals);
    }
    yield { time, video: first?.video ?? ranking.pick(random) };
  }
}
