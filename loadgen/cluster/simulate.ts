import { Calendar } from '../../worker/cluster/plan/calendar.ts';
import { schedule } from '../../worker/cluster/plan/scheduler.ts';
import { exponential, seededRandom, weightedPicker, zipfShares } from '../random.ts';
import { type Approach, arrivalRate, placeCopies, type World } from './placed-copies.ts';

export interface Trial extends World {
  readonly approach: Approach;
  readonly viewers: number;
  readonly viewerChannels: number;
  /** Seconds of start delay past which a viewer is turned away and books nothing. Null turns nobody away. */
  readonly maxDelay: number | null;
  readonly seed: number;
}

export interface Outcome {
  /** Seconds, over the viewers who were served. */
  readonly meanDelay: number;
  readonly rejectionRate: number;
  /** Stored bytes over the catalogue's. */
  readonly storageRatio: number;
  /** The share of schedules that the search proved to have the least delay. */
  readonly optimalShare: number;
}

/** Poisson arrivals at a cluster that begins idle, each booked by the scheduler that the Worker uses. */
export function simulateCluster(trial: Trial): Outcome {
  const { videos, storageRatio } = placeCopies(trial, trial.approach);
  const calendars = new Map(
    Array.from({ length: trial.replicas }, (_, id) => [id, Calendar.empty(trial.replicaChannels)] as const),
  );
  const random = seededRandom(trial.seed);
  const pick = weightedPicker(zipfShares(trial.videos, trial.zipf));
  let [now, served, waited, optimal] = [0, 0, 0, 0];
  for (let viewer = 0; viewer < trial.viewers; viewer++) {
    now += Math.round(1000 * exponential(random, arrivalRate(trial)));
    const found = schedule({ now, channels: trial.viewerChannels, segments: videos[pick(random)] ?? [] }, calendars);
    if (found.optimal) optimal++;
    if (trial.maxDelay !== null && found.delay > trial.maxDelay * 1000) continue;
    for (const booking of found.bookings) {
      const booked = booking.replica !== null && calendars.get(booking.replica)?.book(booking);
      if (!booked) throw new Error('The scheduler chose a slot that is not free.');
    }
    served++;
    waited += found.delay / 1000;
  }
  return {
    meanDelay: waited / served,
    rejectionRate: 1 - served / trial.viewers,
    storageRatio,
    optimalShare: optimal / trial.viewers,
  };
}
