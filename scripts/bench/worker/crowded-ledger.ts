// A real Ledger that can be filled with a catalogue directly, and played without its alarm doing any fills.
import { seededRandom, weightedPicker, zipfShares } from '../../../loadgen/random.ts';
import { Ledger as PlainLedger } from '../../../worker/assembly.ts';
import type { Env } from '../../../worker/env.ts';
import { applyDemand } from '../../../worker/ledger/demand.ts';
import { evenIndex } from '../../../worker/media/even-index.ts';
import { ASSUMED_PACE } from '../../../worker/store/manifest.ts';

const DURATION = 120;
const index = evenIndex({
  duration: DURATION,
  size: DURATION * ASSUMED_PACE.byteRate,
  interval: 2,
  openingBytes: 50_000,
});
const PLAYS_A_BATCH = 10;

const keyOf = (video: number) => `/films/${video}.mp4`;

export class Ledger extends PlainLedger {
  readonly #random = seededRandom(1);
  #pick = weightedPicker([1]);

  /** Adds the videos from `first` up to `end`, each played once. */
  add(first: number, end: number): void {
    const { videos, files } = this.services;
    videos.batch((batch) => {
      for (let at = first; at < end; at++) {
        const [key, version] = [keyOf(at), `0-${at}`];
        const file = { size: index.size, validators: { origin: `"${at}"` }, headers: {}, freshness: { strict: false } };
        videos.add(batch, key, version, { index });
        files.add(key, {
          ...file,
          ...ASSUMED_PACE,
          key,
          version,
          name: key,
          source: key,
          checkedAt: 0,
          guarded: false,
        });
        applyDemand(this.services, batch, { type: 'seek', key, version, time: 0, instant: false });
      }
    });
  }

  prepare(videos: number): void {
    this.#pick = weightedPicker(zipfShares(videos, 0.733));
    this.services.jobs.wake = async () => {};
  }

  /** Gives the rows that the plays read and wrote. */
  async play(plays: number): Promise<{ read: number; written: number }> {
    const { rows } = this.services.db;
    const before = { ...rows };
    for (let done = 0; done < plays; done += PLAYS_A_BATCH) {
      const events = Array.from({ length: PLAYS_A_BATCH }, () => {
        const video = this.#pick(this.#random);
        const time = 10 * Math.floor((this.#random() * DURATION) / 10);
        return { type: 'seek', key: keyOf(video), version: `0-${video}`, time, instant: false } as const;
      });
      await this.report(events);
    }
    return { read: rows.read - before.read, written: rows.written - before.written };
  }
}

export default {
  async fetch(request, { LEDGER }) {
    const ledger = LEDGER.get(LEDGER.idFromName('shard-0'));
    const [, action, first = 0, second = 0] = new URL(request.url).pathname.split('/');
    if (action === 'play') return Response.json(await ledger.play(Number(first)));
    await (action === 'add' ? ledger.add(Number(first), Number(second)) : ledger.prepare(Number(first)));
    return Response.json({});
  },
} satisfies ExportedHandler<Omit<Env, 'LEDGER'> & { LEDGER: DurableObjectNamespace<Ledger> }>;
