import type { SeekMap } from '../../layout/jump.ts';
import { MapSchedule } from '../../layout/map-schedule.ts';
import { askEdge, nowSeconds } from './ask-edge.ts';

const MAP_VERSION = 1;
/** How long after the last sign of a viewer the edge's advice to ask again is followed. */
const FOLLOW_SECONDS = 10;

async function fetchMap(url: string): Promise<SeekMap | undefined> {
  const map = await askEdge<SeekMap & { version: number }>(url);
  if (map && map.version > MAP_VERSION) {
    console.warn(`Snapseek: the map has version ${map.version}, and this helper reads version ${MAP_VERSION}.`);
    return undefined;
  }
  return Array.isArray(map?.points) ? map : undefined;
}

/** Holds the latest map of one source. An idle video soon costs no requests. */
export class MapFeed {
  readonly url: string;
  map: SeekMap | undefined;
  private readonly schedule = new MapSchedule();
  private latest: Promise<SeekMap | undefined> | undefined;
  private followUntil = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(url: string) {
    this.url = url;
  }

  async refresh(): Promise<SeekMap | undefined> {
    clearTimeout(this.timer);
    this.schedule.asked(nowSeconds());
    const request = fetchMap(this.url);
    this.latest = request;
    const map = await request;
    if (request !== this.latest) return map;
    this.map = map;
    this.schedule.answered(nowSeconds(), map);
    // A video that is paused while the edge brings its points near fires no event to prompt the next fetch.
    if (map?.refreshAfter !== undefined && this.schedule.due < this.followUntil) {
      this.timer = setTimeout(() => this.refresh(), (this.schedule.due - nowSeconds()) * 1000);
    }
    return map;
  }

  /** Called at each sign of a viewer. Settles when the latest fetch has. */
  async refreshIfDue(): Promise<void> {
    this.followUntil = nowSeconds() + FOLLOW_SECONDS;
    await (this.schedule.isDue(nowSeconds()) ? this.refresh() : this.latest);
  }

  close(): void {
    this.followUntil = 0;
    clearTimeout(this.timer);
  }
}
