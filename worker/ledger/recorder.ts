import { sha256, toHex } from '../common/digest.ts';
import { type Mark, type RecordedBatch, type Sighting, sizeOfSighting } from '../common/recording.ts';
import { KiB } from '../common/units.ts';
import type { Layout } from '../layout/layout.ts';
import type { Lane } from '../media/media-index.ts';
import { landingOfRead } from './demand.ts';
import { RecordingTable } from './recording-table.ts';
import type { Services } from './services.ts';

/** Rows are billed, so sightings wait in memory for one row at this pace. A restart loses what waits. */
const ROW_MS = 15_000;
const MAX_ROW_BYTES = 512 * KiB;
const SALT = 'recording-salt';
const SALT_MS = 86_400_000;
const SESSION_BYTES = 6;

type Salted = Sighting & { readonly session: string };

const rounded = (seconds: number) => Math.round(seconds * 1000) / 1000;

/** A sighting's places in seconds. Undefined for a read of the index alone, or of a track stored apart. */
function timesOf({ unit, from, sent }: Sighting, layout: Layout): [from: number, to: number | undefined] | undefined {
  if (unit === 'seconds') return [from, sent?.to];
  const { start, limit } = layout.index.lanes[0] as Lane;
  const runsIntoPictures = sent !== undefined && from < (start[0] as number) && sent.to > (start[0] as number);
  const time = runsIntoPictures ? 0 : landingOfRead(layout, from, 0)?.time;
  if (time === undefined) return undefined;
  return [time, sent && (sent.to >= limit ? layout.index.duration : layout.timeAt(sent.to))];
}

/** Keeps what sampled viewers did, under session names that cannot be traced to them. */
export class Recorder {
  readonly #services: Services;
  readonly #table: RecordingTable;
  #waiting: Salted[] = [];
  #waitingBytes = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(services: Services) {
    this.#services = services;
    this.#table = new RecordingTable(services.db);
  }

  async record(sightings: readonly Sighting[]): Promise<void> {
    const salt = this.#salt();
    const sessions = new Map<number, string>();
    for (const viewer of new Set(sightings.map(({ viewer }) => viewer))) {
      sessions.set(viewer, toHex((await sha256(`${salt} ${viewer}`)).subarray(0, SESSION_BYTES)));
    }
    for (const sighting of sightings) {
      this.#waiting.push({ ...sighting, session: sessions.get(sighting.viewer) as string });
      this.#waitingBytes += sizeOfSighting(sighting);
    }
    if (this.#waitingBytes >= MAX_ROW_BYTES) this.#write();
    else this.#timer ??= setTimeout(() => this.#write(), ROW_MS);
  }

  page(after: number) {
    this.#write();
    this.#dropOldSalt();
    return this.#table.page(after, Date.now());
  }

  erase(): void {
    this.#takeWaiting();
    this.#table.erase();
    this.#services.db.setNote(SALT, undefined);
  }

  /** Only the salt could link a session to a guessed address. It never leaves the Ledger, and is replaced daily. */
  #salt(): string {
    const { db } = this.#services;
    this.#dropOldSalt();
    const known = db.note<{ salt: string }>(SALT)?.salt;
    if (known) return known;
    const salt = crypto.randomUUID();
    db.setNote(SALT, { salt, until: Date.now() + SALT_MS });
    return salt;
  }

  #dropOldSalt(): void {
    const { db } = this.#services;
    const until = db.note<{ until: number }>(SALT)?.until;
    if (until !== undefined && until <= Date.now()) db.setNote(SALT, undefined);
  }

  #takeWaiting(): Salted[] {
    const waiting = this.#waiting;
    this.#waiting = [];
    this.#waitingBytes = 0;
    clearTimeout(this.#timer ?? null);
    this.#timer = undefined;
    return waiting;
  }

  /** A file with no index by now, or with only a notional one, has no times to record. */
  #write(): void {
    const batch: RecordedBatch = { videos: [], marks: [] };
    for (const [key, sightings] of Map.groupBy(this.#takeWaiting(), ({ key }) => key)) {
      const layout = this.#services.videos.keptOf(key)?.layout;
      if (!layout || layout.index.format === 'bytes') continue;
      const video =
        batch.videos.push([key.replace(/\?.*/s, ''), rounded(layout.index.duration), layout.index.size]) - 1;
      for (const sighting of sightings) {
        const { at, session, sent } = sighting;
        const [from, to = 0] = timesOf(sighting, layout) ?? [];
        if (from === undefined) continue;
        const mark: Mark = sent
          ? [at, session, video, rounded(from), rounded(to), sent.endedAt]
          : [at, session, video, rounded(from)];
        batch.marks.push(mark);
      }
    }
    if (batch.marks.length > 0) this.#table.append(batch, Date.now());
  }
}
