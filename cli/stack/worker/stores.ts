// The one isolate that holds what the others share: each location's Cache API, and each location's view of KV.
import { WorkerEntrypoint } from 'cloudflare:workers';
import { addCounts, type Counts, noCounts } from '../counts.ts';
import { type KvRead, LaggingKv } from './lagging-kv.ts';
import { LocationCache } from './location-cache.ts';

interface StoresEnv {
  readonly CACHE_BYTES: number;
  readonly KV_TIME_SCALE: number;
  readonly METERS: number;
  readonly [meter: `METER_${number}`]: { read(): Promise<Counts> };
}

const locationCaches = new Map<string | null, LocationCache>();
const namespaces = new Map<string, LaggingKv>();

export default class Stores extends WorkerEntrypoint<StoresEnv> {
  override async fetch(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    switch (pathname) {
      case '/cache':
        return this.#cache(searchParams.get('location')).answer(searchParams.get('key') ?? '', request);
      case '/counts':
        return Response.json(await this.#counts());
      case '/age-kv':
        for (const namespace of namespaces.values()) namespace.age();
        return Response.json(null);
      case '/empty-caches':
        locationCaches.clear();
        return Response.json(null);
      default:
        return new Response('No such order.', { status: 404 });
    }
  }

  readKv(location: number, binding: string, key: string, cacheTtl: number): Promise<KvRead> {
    return this.#kv(binding).read(location, key, cacheTtl);
  }

  beforeKvWrite(binding: string, key: string): Promise<void> {
    return this.#kv(binding).beforeWrite(key);
  }

  #cache(location: string | null): LocationCache {
    const cache = locationCaches.get(location) ?? new LocationCache(this.env.CACHE_BYTES);
    locationCaches.set(location, cache);
    return cache;
  }

  #kv(binding: string): LaggingKv {
    const kv = namespaces.get(binding) ?? new LaggingKv(Reflect.get(this.env, binding), this.env.KV_TIME_SCALE);
    namespaces.set(binding, kv);
    return kv;
  }

  async #counts(): Promise<Counts> {
    const reads = Array.from({ length: this.env.METERS }, (_, at) => this.env[`METER_${at}`]?.read() ?? noCounts());
    return (await Promise.all(reads)).reduce((sum, counts) => addCounts(sum, counts));
  }
}
