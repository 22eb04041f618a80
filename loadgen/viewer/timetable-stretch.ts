import type { Download, Timetable, TimetableSegment } from '../../worker/cluster/plan/timetable.ts';
import { type Client, type Delivery, ofVersion, together, UNDELIVERED } from './client.ts';
import type { Line, Request } from './host.ts';
import type { Mark } from './playback.ts';
import { RESUME_SECONDS, type Readiness, type Stretch } from './stretch.ts';
import { type FileVideo, layoutOf } from './video.ts';

const TIMETABLE = ofVersion<Timetable>(1, ({ opening, segments }) => Array.isArray(opening) && Array.isArray(segments));
/** The status with which a cluster turns a viewer away. */
export const NO_ROOM = 503;

/** The downloads of one timetable from a replica cluster, each made at its appointed time. */
export class TimetableStretch implements Stretch {
  readonly marks: Mark[] = [];
  /** Whether the cluster had no room for the viewer. */
  readonly rejected: Promise<boolean>;
  readonly ticket: Promise<string | undefined>;
  readonly #client: Client;
  readonly #video: FileVideo;
  readonly #line: Line;
  readonly #ready: Promise<Readiness>;
  readonly #downloads: Promise<unknown>[] = [];
  readonly #cancels: (() => void)[] = [];
  /** The times whose segments have arrived whole, in a row from the first. */
  #whole = { from: 0, until: 0 };
  #left = false;

  /** A seek gives the stretch that it `replaces`, whose reservations are then freed. */
  constructor(client: Client, video: FileVideo, landing: number, began: number, replaces?: TimetableStretch) {
    this.#client = client;
    this.#video = video;
    this.#line = client.host.openLine();
    const answer = this.#ask(landing, replaces?.ticket);
    this.ticket = answer.then(({ body }) => body?.ticket);
    this.rejected = answer.then(({ status }) => status === NO_ROOM);
    this.#ready = client.clock.during(
      answer.then(({ status, body }) => {
        if (body || status === NO_ROOM) client.record('rejections', !body, began);
        if (!body) return { ...UNDELIVERED, at: client.clock.now() };
        client.record('scheduled_delay', body.delay * 1000, began);
        return this.#follow(body, landing);
      }),
    );
  }

  holds(time: number): boolean {
    return time >= this.#whole.from && time + RESUME_SECONDS <= this.#whole.until;
  }

  hasArrived(time: number): boolean {
    return this.holds(time);
  }

  ready(): Promise<Readiness> {
    return this.#ready;
  }

  /** The timetable has its own timers. */
  nextDue(): number {
    return Number.POSITIVE_INFINITY;
  }

  fetchMore(): void {}

  async settled(): Promise<void> {
    await this.#ready;
    await Promise.all(this.#downloads);
  }

  leave(): void {
    this.#left = true;
    for (const cancel of this.#cancels) cancel();
    this.#ready.then(() => this.#line.abandon());
  }

  /** Gives the reservations back, when the viewer stops. */
  async release(): Promise<void> {
    const ticket = await this.ticket;
    if (ticket === undefined) return;
    await this.#ready;
    const path = `${this.#client.route('schedule', this.#video.path)}&ticket=${encodeURIComponent(ticket)}`;
    await this.#client.ask(this.#line, { kind: 'schedule', method: 'DELETE', path }, TIMETABLE);
  }

  async #ask(landing: number, earlier: Promise<string | undefined> | undefined) {
    const ticket = await earlier;
    const path = [
      this.#client.route('schedule', this.#video.path),
      `channels=${this.#client.settings.channels}`,
      ...(landing > 0 ? [`t=${landing}`] : []),
      ...(ticket === undefined ? [] : [`replaces=${encodeURIComponent(ticket)}`]),
    ].join('&');
    return this.#client.ask(this.#line, { kind: 'schedule', path, allow: [NO_ROOM] }, TIMETABLE);
  }

  /** Playback begins once the delay has passed and the first second is in. */
  async #follow({ delay, opening, segments }: Timetable, landing: number): Promise<Readiness> {
    const { clock, host } = this.#client;
    const earliest = clock.now() + delay;
    const layout = layoutOf(this.#video);
    const whole = new Set<TimetableSegment>();
    this.#whole = { from: segments[0]?.time ?? 0, until: 0 };

    const playable = segments.map((segment, position) => {
      const from = Math.max(landing, segment.time);
      const head: Mark = { from, arrivedAt: Number.POSITIVE_INFINITY };
      const tail: Mark = { from: Math.max(from, segment.time + segment.duration), arrivedAt: head.arrivedAt };
      this.marks.push(head, tail);
      const headEnd = Math.min(segment.end, Math.max(...layout.needed(from).map(({ end }) => end)));
      return new Promise<boolean>((resolve) => {
        const reached = (secondsAgo: number, ok = true) => {
          head.arrivedAt = Math.min(head.arrivedAt, clock.now() - secondsAgo);
          resolve(ok);
        };
        const begin = async () => {
          const { ok } = await this.#download(segment, { bytes: headEnd - segment.start, reached }, segment.duration);
          reached(0, ok);
          tail.arrivedAt = clock.now();
          whole.add(segment);
          this.#whole.until = segments.find((one) => !whole.has(one))?.time ?? this.#video.index.duration;
        };
        const launch = () => this.#downloads.push(clock.during(begin()));
        // The first is fetched even if the viewer leaves, because the wait depends on it.
        if (position === 0) host.after(segment.fetchAt, launch);
        else if (!this.#left) this.#cancels.push(host.after(segment.fetchAt, launch));
      });
    });
    const opened = together(await Promise.all(opening.map((download) => this.#download(download))));
    const openedAt = clock.now();
    const ok = (await playable[0]) === true && opened.ok;
    const at = Math.max(earliest, openedAt, this.marks[0]?.arrivedAt ?? 0);
    // A replica is a Durable Object, which need not be in the viewer's location.
    return { ok, cached: segments[0]?.replica !== null, near: false, at };
  }

  #download({ url, start, end }: Download, watch?: Request['watch'], extraSeconds = 0): Promise<Delivery> {
    const original = { path: this.#video.path, range: { start, end } };
    const call = { kind: 'download', path: url, original, watch, extraSeconds } as const;
    return this.#client.fetch(this.#line, call, this.#client.clock.now());
  }
}
