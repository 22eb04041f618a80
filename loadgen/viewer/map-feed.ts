import type { SeekMap } from '../../worker/layout/jump.ts';
import type { Client } from './client.ts';

const MAP_VERSION = 1;
/** As in the player helper, the pause between two fetches starts short and doubles. */
const FIRST_PAUSE = 2;
const LONGEST_PAUSE = 30;

/** Keeps a viewer's copy of a video's kept points fresh, in the background. */
export class MapFeed {
  /** As in the player helper, a seek that comes before the first map does not wait for it. */
  map: SeekMap | undefined;
  readonly #client: Client;
  readonly #path: string;
  #pause = FIRST_PAUSE;
  #due = 0;

  constructor(client: Client, videoPath: string) {
    this.#client = client;
    this.#path = client.route('map', videoPath);
  }

  refreshIfDue(at: number): void {
    if (at < this.#due) return;
    this.#due = at + this.#pause;
    this.#pause = Math.min(LONGEST_PAUSE, this.#pause * 2);
    this.#client.clock.during(this.#refresh());
  }

  async #refresh(): Promise<void> {
    const line = this.#client.host.openLine();
    const { body } = await this.#client.ask<SeekMap>(line, { kind: 'map', path: this.#path }, MAP_VERSION);
    this.map = body ?? this.map;
  }
}
