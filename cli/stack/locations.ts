import { join } from 'node:path';
import type { V4WorkerOptions } from 'miniflare';
import { bundleWorker } from './bundle.ts';
import type { Counts } from './counts.ts';
import { type Distance, STANDARD } from './distance.ts';
import { describeWorker, type Edge, type EdgeOptions, LOOPBACK, modulesOf, startWorkers } from './edge.ts';
import type { Placement } from './placement.ts';

export interface LocationOptions extends EdgeOptions {
  /** By default, the standard model. */
  distance?: Distance | undefined;
  /** By default 4. */
  locations?: number | undefined;
  /** One for each location, in place of `port`, which is the first one's. */
  ports?: readonly number[] | undefined;
  /** In each location; by default 2. */
  isolates?: number | undefined;
  /** The size of each location's Cache API, which is held in memory. By default 1 GB. */
  cacheBytes?: number | undefined;
  /** The calls that one invocation may make. By default 1,000, the least of the paid plan's limits. */
  callLimit?: number | undefined;
  /** Decides which calls are slow, and which isolate gets each request. */
  seed?: number | undefined;
}

/** `url` is the first location's. */
export interface Locations extends Edge {
  readonly urls: readonly string[];
  /** The names of Miniflare's workers that answer viewers. */
  readonly isolateNames: readonly string[];
  /** And of the one that holds the Durable Objects. */
  readonly objectIsolateName: string;
  /** Since the start, over all isolates and Durable Objects. */
  counts(): Promise<Counts>;
  /** As if KV had been left alone for long: every write shows, and no location has any key. */
  ageKv(): Promise<void>;
  /** Empties every location's Cache API. Isolates keep their memory. */
  emptyCaches(): Promise<void>;
}

const STORES = 'stores';
const numbers = (count: number) => Array.from({ length: count }, (_, at) => at);
const bundlePart = async (name: string) => (await bundleWorker(join(import.meta.dirname, 'worker', name))).code;

/** The wrapper is imported first, so that the Worker's modules only ever see its `fetch` and `caches`. */
const entryFor = (classNames: readonly string[]) =>
  [
    "import { distantObject, distantWorker } from './wrapper.js';",
    "import * as worker from './worker.js';",
    "export { Meter } from './wrapper.js';",
    'export default distantWorker(worker.default);',
    ...classNames.map((name) => `export const ${name} = distantObject(worker.${name});`),
  ].join('\n');

/**
 * Runs the Worker under Miniflare as it is when deployed: in several locations of several isolates, each location with
 * a Cache API of its own, and with KV, R2 and the Durable Objects far from them all.
 */
export async function startLocations(options: LocationOptions): Promise<Locations> {
  const { distance = STANDARD, locations = 4, isolates = 2, cacheBytes = 1e9, callLimit = 1000, seed = 1 } = options;
  const { host = LOOPBACK, port = 0, ports = [port], originBuckets = [] } = options;
  const [{ code, worker }, wrapper, stores, door] = await Promise.all([
    describeWorker(options),
    bundlePart('wrapper.ts'),
    bundlePart('stores.ts'),
    bundlePart('door.ts'),
  ]);
  const { compatibilityDate, kvNamespaces } = worker;
  const objects = Object.entries(worker.durableObjects);
  const bindings = {
    kv: kvNamespaces,
    r2: worker.r2Buckets,
    originBuckets,
    objects: objects.map(([binding]) => binding),
    analytics: Object.keys(worker.analyticsEngineDatasets),
  };

  function isolate(name: string, location: number, ownSeed: number, classNames: readonly string[]): V4WorkerOptions {
    const placement: Placement = { distance, location, seed: ownSeed, callLimit, bindings };
    return {
      ...worker,
      name,
      ...modulesOf({ 'entry.js': entryFor(classNames), 'wrapper.js': wrapper, 'worker.js': code }),
      bindings: { ...worker.bindings, PLACEMENT: JSON.stringify(placement) },
      serviceBindings: { STORES },
    };
  }

  const doorName = (location: number) => `location-${location}`;
  const namesIn = (location: number) => numbers(isolates).map((at) => `${doorName(location)}-isolate-${at}`);
  const isolateNames = numbers(locations).flatMap(namesIn);
  // This one has the Worker's own name, under which a state folder keeps the Durable Objects.
  const objectHost = isolate(
    worker.name,
    locations,
    seed,
    objects.map(([, { className }]) => className),
  );
  const viewerIsolates = isolateNames.map((name, at) => ({
    ...isolate(name, Math.floor(at / isolates), seed * 1000 + at, []),
    durableObjects: Object.fromEntries(
      objects.map(([binding, object]) => [binding, { ...object, scriptName: worker.name }]),
    ),
  }));
  const doors = numbers(locations).map((location) => ({
    name: doorName(location),
    compatibilityDate,
    ...modulesOf({ 'door.js': door }),
    bindings: { SEED: seed + location, ISOLATES: isolates },
    serviceBindings: Object.fromEntries(namesIn(location).map((name, at) => [`ISOLATE_${at}`, name])),
    unsafeDirectSockets: [{ host, port: ports[location] ?? 0 }],
  }));
  const meters = [worker.name, ...isolateNames].map((name, at) => [`METER_${at}`, { name, entrypoint: 'Meter' }]);
  const storeHost = {
    name: STORES,
    compatibilityDate,
    ...modulesOf({ 'stores.js': stores }),
    kvNamespaces,
    bindings: { CACHE_BYTES: cacheBytes, KV_TIME_SCALE: distance.kvTimeScale, METERS: meters.length },
    serviceBindings: Object.fromEntries(meters),
    unsafeDirectSockets: [{ host: LOOPBACK, port: 0 }],
  };

  const miniflare = await startWorkers([objectHost, ...viewerIsolates, ...doors, storeHost], options);
  const urlOf = async (name: string) => (await miniflare.unsafeGetDirectURL(name)).origin;
  const urls = await Promise.all(doors.map(({ name }) => urlOf(name)));
  async function control<Result>(order: string): Promise<Result> {
    const response = await fetch(`${await urlOf(STORES)}/${order}`, { method: 'POST' });
    if (!response.ok) throw new Error(`The stores failed at ${order}: ${await response.text()}`);
    return response.json() as Promise<Result>;
  }
  return {
    url: urls[0] as string,
    urls,
    isolateNames,
    objectIsolateName: worker.name,
    miniflare,
    counts: () => control('counts'),
    ageKv: () => control('age-kv'),
    emptyCaches: () => control('empty-caches'),
    close: () => miniflare.dispose(),
  };
}
