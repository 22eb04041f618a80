import { type Client, type Delivery, together, UNDELIVERED } from './client.ts';
import type { Line } from './host.ts';
import type { Mark, Playback } from './playback.ts';
import { RESUME_SECONDS, type Readiness, type Stretch } from './stretch.ts';
import type { Cursor, Player, Step } from './video.ts';

/** An empty buffer is filled no faster than this many times the playing rate, so a quick scrub leaves early. */
export const FILL_RATE = 12;
/** A full buffer is topped up by this share of its length at a time. */
export const TOP_UP = 1 / 3;

interface Piece extends Mark {
  readonly until: number;
  delivery: Delivery;
}

/** An ordinary player's buffer: one second first, then growing pieces, one after another. */
export class BufferedStretch implements Stretch {
  readonly marks: Piece[] = [];
  readonly #client: Client;
  readonly #line: Line;
  readonly #cursor: Cursor;
  readonly #duration: number;
  readonly #landing: number;
  readonly #began: number;
  /** For each mark, its arrival. */
  readonly #arrivals: Promise<void>[] = [];
  /** How many marks some wait depends on. */
  #awaited = 0;
  #left = false;

  constructor(client: Client, player: Player, landing: number, began: number) {
    this.#client = client;
    this.#line = client.host.openLine();
    this.#cursor = player.cursorAt(landing);
    this.#duration = player.duration;
    this.#landing = landing;
    this.#began = began;
    this.#queue(this.#cursor.from, this.#cursor.upTo(landing + RESUME_SECONDS), began);
  }

  holds(time: number): boolean {
    return time >= this.#cursor.from && this.#resumeAt(time) <= this.#until;
  }

  hasArrived(time: number): boolean {
    return this.marks[this.#lastFor(time)]?.delivery.ok === true;
  }

  async ready(time: number): Promise<Readiness> {
    const last = this.#lastFor(time);
    this.#awaited = Math.max(this.#awaited, last + 1);
    await this.#arrivals[last];
    const needed = this.marks.slice(0, last + 1).filter(({ until }) => until > time);
    return { ...together(needed.map(({ delivery }) => delivery)), at: (this.marks[last] as Piece).arrivedAt };
  }

  nextDue(playback: Playback): number {
    if (this.#until >= this.#duration) return Number.POSITIVE_INFINITY;
    const paced = this.#began + (this.#until - this.#landing - RESUME_SECONDS) / FILL_RATE;
    return Math.max(paced, playback.reaches(this.#nextStop - this.#client.settings.buffer));
  }

  fetchMore(due: number): void {
    this.#queue(this.#until, this.#cursor.upTo(this.#nextStop), due);
  }

  async settled(): Promise<void> {
    await this.#arrivals[this.#arrivals.length - 1];
  }

  leave(): void {
    this.#left = true;
    this.#arrivals[this.#awaited - 1]?.then(() => this.#line.abandon());
  }

  get #until(): number {
    return (this.marks[this.marks.length - 1] as Piece).until;
  }

  /** A piece is at most twice what is already held, so that its own length does not stall playback. */
  get #nextStop(): number {
    const seconds = Math.min(this.#client.settings.buffer * TOP_UP, 2 * (this.#until - this.#landing));
    return this.#cursor.nextStop(this.#until, Math.min(this.#duration, this.#until + seconds));
  }

  #resumeAt(time: number): number {
    return Math.min(this.#duration, time + RESUME_SECONDS);
  }

  #lastFor(time: number): number {
    return this.marks.findIndex(({ until }) => until >= this.#resumeAt(time));
  }

  #queue(from: number, { rounds, until }: Step, due: number): void {
    const position = this.marks.length;
    const piece: Piece = { from, until, arrivedAt: Number.POSITIVE_INFINITY, delivery: UNDELIVERED };
    const fetch = async () => {
      if (this.#left && position >= this.#awaited) return;
      piece.delivery = await this.#fetch(rounds, due);
      piece.arrivedAt = this.#client.clock.now();
    };
    const before = this.#arrivals[position - 1];
    this.marks.push(piece);
    this.#arrivals.push(this.#client.clock.during(before ? before.then(fetch) : fetch()));
  }

  async #fetch(rounds: Step['rounds'], due: number): Promise<Delivery> {
    const parts: Delivery[] = [];
    for (const round of rounds) {
      const fetches = round.map(({ kind, path, range }) => {
        const original = kind === 'manifest' ? undefined : { path, range };
        return this.#client.fetch(this.#line, { kind, path: this.#client.settings.base + path, range, original }, due);
      });
      parts.push(...(await Promise.all(fetches)));
    }
    return together(parts);
  }
}
