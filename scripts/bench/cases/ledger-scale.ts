import { join } from 'node:path';
import { startEdge } from '../../../cli/stack/edge.ts';
import { ASSUMED_BYTE_RATE } from '../../../worker/media/even-index.ts';
import { type Benchmark, median, type Row } from '../benchmark.ts';

const CATALOGUES = [10_000, 100_000];
const VIDEO_BYTES = 120 * ASSUMED_BYTE_RATE;
const ADDED_A_CALL = 1000;
const ROUNDS = 7;
/** A round's plays are in step with the catalogue, so that both Ledgers have learned as much about each video. */
const PLAYS_A_VIDEO = 0.05;
const LIMIT = 1.5;

type Work = Record<'read' | 'written' | 'milliseconds', number>;

async function ledgerOf(videos: number) {
  const edge = await startEdge({
    main: join(import.meta.dirname, '../worker/crowded-ledger.ts'),
    // Never asked: the alarm that would fill does not run.
    origin: 'http://origin.invalid',
    vars: { CACHE_BUDGET: String(Math.round(videos * VIDEO_BYTES * 0.02)) },
  });
  const call = async (path: string) => {
    const response = await fetch(edge.url + path);
    if (!response.ok) throw new Error(await response.text());
    return (await response.json()) as Work;
  };
  await call(`/prepare/${videos}`);
  for (let first = 0; first < videos; first += ADDED_A_CALL) await call(`/add/${first}/${first + ADDED_A_CALL}`);
  const play = async (): Promise<Work> => {
    await call(`/prepare/${videos}`);
    const began = performance.now();
    const plays = videos * PLAYS_A_VIDEO;
    const { read, written } = await call(`/play/${plays}`);
    return { read: read / plays, written: written / plays, milliseconds: (performance.now() - began) / plays };
  };
  return { play, close: edge.close, rounds: [] as Work[] };
}

export default {
  title: 'A large Ledger',
  method: `Two real Ledgers under Miniflare hold ${CATALOGUES.map((count) => count.toLocaleString('en')).join(' and ')} two-minute videos under the default policy, each with a budget of 2% that is already in use. They take turns at ${ROUNDS} rounds of one Zipf seek for every ${1 / PLAYS_A_VIDEO} videos, in batches of ten. Fills are left out, as their cost does not depend on the catalogue. Figures are medians of the rounds, for one play.`,
  async run() {
    const ledgers = await Promise.all(CATALOGUES.map(ledgerOf));
    try {
      for (let round = 0; round < ROUNDS; round++)
        for (const ledger of ledgers) ledger.rounds.push(await ledger.play());
    } finally {
      await Promise.all(ledgers.map((ledger) => ledger.close()));
    }
    const row = (measure: string, name: keyof Work): Row => {
      const [small = 0, large = 0] = ledgers.map(({ rounds }) => median(rounds.map((work) => work[name])));
      return {
        measure: `${measure}, 100,000 videos against 10,000`,
        result: `${large.toFixed(2)} against ${small.toFixed(2)} (${(large / small).toFixed(2)})`,
        target: { text: `at most ${LIMIT}`, met: large / small <= LIMIT },
      };
    };
    return [row('Milliseconds', 'milliseconds'), row('Rows read', 'read'), row('Rows written', 'written')];
  },
} satisfies Benchmark;
