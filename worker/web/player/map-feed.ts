import type { SeekMap } from '../../layout/jump.ts';

const MAP_VERSION = 1;
/** A cold video gains points within seconds, so the pause between two fetches starts short and doubles. */
const FIRST_PAUSE_MS = 2000;
const LONGEST_PAUSE_MS = 30_000;
const TIMEOUT_MS = 10_000;

async function fetchMap(url: string): Promise<SeekMap | undefined> {
  try {
    const reply = await fetch(url, { cache: 'no-cache', signal: AbortSignal.timeout?.(TIMEOUT_MS) });
    const map: SeekMap & { version: number } = await reply.json();
    if (map.version > MAP_VERSION) {
      console.warn(`Snapseek: the map has version ${map.version}, and this helper reads version ${MAP_VERSION}.`);
    } else if (reply.ok && Array.isArray(map.points)) {
      return map;
    }
  } catch {
    // With no map, the video seeks as it always did.
  }
  return undefined;
}

/** Holds the latest map of one source. It has no timer, so an idle video costs no requests. */
export class MapFeed {
  readonly url: string;
  map: SeekMap | undefined;
  private pause = FIRST_PAUSE_MS;
  private due = 0;
  private latest: Promise<SeekMap | undefined> | undefined;

  constructor(url: string) {
    this.url = url;
  }

  async refresh(): Promise<SeekMap | undefined> {
    this.due = performance.now() + this.pause;
    this.pause = Math.min(LONGEST_PAUSE_MS, this.pause * 2);
    const request = fetchMap(this.url);
    this.latest = request;
    const map = await request;
    if (request === this.latest) this.map = map;
    return map;
  }

  /** Settles when the latest fetch has. */
  async refreshIfDue(): Promise<void> {
    await (performance.now() >= this.due ? this.refresh() : this.latest);
  }
}
