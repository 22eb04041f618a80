import type { SeekMap } from '../../worker/layout/jump.ts';
import { MapSchedule } from '../../worker/layout/map-schedule.ts';
import { type Client, ofVersion } from './client.ts';

const MAP = ofVersion<SeekMap>(1, ({ points }) => Array.isArray(points) && points.every((point) => point?.time >= 0));

/**
 * An edge that advises so short a pause is bringing the video near, which takes real time. So a sped-up viewer lives
 * through those pauses at the true rate, for this long after arriving.
 */
const BRINGING_NEAR = { pauseUnder: 1, atMost: 10 };

/** Keeps a viewer's copy of a video's kept points fresh, in the background. */
export class MapFeed {
  /** As in the player helper, a seek that comes before the first map does not wait for it. */
  map: SeekMap | undefined;
  readonly #client: Client;
  readonly #path: string;
  readonly #schedule = new MapSchedule();
  #fetches = 0;

  constructor(client: Client, videoPath: string) {
    this.#client = client;
    this.#path = client.route('map', videoPath);
  }

  get due(): number {
    return this.#schedule.due;
  }

  /** While true, {@link due} may yet be brought forward. */
  get fetching(): boolean {
    return this.#fetches > 0;
  }

  refreshIfDue(at: number): void {
    if (!this.#schedule.isDue(at)) return;
    this.#schedule.asked(at);
    this.#client.clock.during(this.#refresh());
  }

  async #refresh(): Promise<void> {
    const { host, clock } = this.#client;
    this.#fetches++;
    const { body } = await this.#client.ask(host.openLine(), { kind: 'map', path: this.#path }, MAP);
    this.#fetches--;
    this.#schedule.answered(clock.now(), body);
    this.map = body ?? this.map;
    const pause = body?.refreshAfter ?? Number.POSITIVE_INFINITY;
    if (pause < BRINGING_NEAR.pauseUnder && clock.now() < BRINGING_NEAR.atMost) {
      await new Promise<void>((resolve) => host.after(pause, resolve));
    }
  }
}
