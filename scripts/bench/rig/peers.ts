import type { Distance } from '../../../cli/stack/distance.ts';
import { type LocationOptions, startLocations } from '../../../cli/stack/locations.ts';
import type { CatalogueEntry } from '../../../loadgen/trace/trace.ts';
import { startOriginThread } from './origin-thread.ts';
import { BARE_WORKER, type Keep } from './rig.ts';

/** A bare Worker that passes each request on to `origin`. Gives the URL of each location. */
export async function startPassThrough(keep: Keep, options: LocationOptions): Promise<readonly string[]> {
  return keep(await startLocations({ ...options, main: BARE_WORKER })).urls;
}

/** A bare Worker that serves every file from R2. It keeps nothing, so one location is as good as four. */
export async function startBareR2(
  keep: Keep,
  catalogue: readonly CatalogueEntry[],
  distance: Distance,
): Promise<string> {
  const { url: origin } = keep(await startOriginThread({ catalogue }));
  const [url] = await startPassThrough(keep, { origin, distance, locations: 1 });
  return `${url}/r2`;
}
