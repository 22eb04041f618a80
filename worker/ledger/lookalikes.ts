import { Lru, weightOf } from '../common/lru.ts';
import { withoutQuery } from '../common/token.ts';
import { MiB } from '../common/units.ts';
import type { Play } from '../policy/policy.ts';
import type { Batch } from './batch.ts';
import type { Database } from './database.ts';
import { type Files, markOf } from './files.ts';
import type { StoredVideo } from './sql-policy-store.ts';

/** Past these numbers of lookalikes, in a cache that is half full and in any cache, another needs a few viewers to get in. */
const LOOKALIKES = { whenFull: 4, ever: 256 };
const PLAYS_TO_PROVE = 3;
/** Past this many kept spellings of one path, another is filled only once this much of it has been watched. */
const FREE_ALIASES = 2;
const TO_WATCH = { share: 0.05, mostBytes: 16 * MiB };
const REMEMBERED = 20_000;

/** What most servers make of a path, however it is spelled. */
function plainPath(key: string): string {
  return withoutQuery(key)
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(/;[^/]*/g, '')
    .replace(/\/+/g, '/')
    .toLowerCase();
}

interface Debt {
  bytes: number;
  play?: Omit<Play, 'now'>;
}

export interface LookalikesServices {
  readonly db: Database;
  readonly files: Files;
  readonly budget: number;
}

/** A flood of made-up names for one file shows as many files of one size and validator. This keeps them from its room. */
export class Lookalikes {
  readonly #services: LookalikesServices;
  readonly #unprovenPlays = new Lru<string, number>(REMEMBERED);
  /** By version: the bytes that must still be watched before the policy hears of the video's plays. */
  readonly #debts = new Lru<string, Debt>(REMEMBERED);

  constructor(services: LookalikesServices) {
    this.#services = services;
  }

  /** Whether a new file may be taken in, given its `plays` since it was last asked about. */
  mayEnter(key: string, mark: string, plays: number): boolean {
    const { db, files, budget } = this.#services;
    const allowed = db.totals.wanted > budget / 2 ? LOOKALIKES.whenFull : LOOKALIKES.ever;
    if (files.alike(mark, allowed).length < allowed) return true;
    const total = (this.#unprovenPlays.get(key) ?? 0) + plays;
    this.#unprovenPlays.set(key, total, weightOf(key));
    return total >= PLAYS_TO_PROVE;
  }

  /** Gives the policy a play, at once or when enough of the video has been watched. */
  play(batch: Batch, video: StoredVideo, play: Omit<Play, 'now'>): void {
    const debt = this.#debtOf(batch, video);
    if (debt.bytes > 0) debt.play = play;
    else batch.runner.play(video, { ...play, now: batch.now });
  }

  watched(batch: Batch, video: StoredVideo, bytes: number): void {
    const debt = this.#debts.get(video.version);
    if (!debt || debt.bytes <= 0) return;
    debt.bytes -= bytes;
    if (debt.play) this.play(batch, video, debt.play);
  }

  #debtOf({ store }: Batch, video: StoredVideo): Debt {
    const { id, version } = video;
    const known = this.#debts.get(version);
    if (known) return known;
    const { files } = this.#services;
    const path = plainPath(id);
    const record = path === id ? undefined : files.get(id)?.record;
    const alike = record ? files.alike(markOf(record), LOOKALIKES.ever) : [];
    const aliases = alike.filter((key) => key !== id && plainPath(key) === path && store.get(key)?.keptBytes);
    const owed = Math.min(TO_WATCH.mostBytes, TO_WATCH.share * video.layout.index.size);
    const debt = { bytes: aliases.length < FREE_ALIASES ? 0 : owed };
    this.#debts.set(version, debt);
    return debt;
  }
}
