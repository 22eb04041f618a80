import { roundTrip } from './calls.ts';
import { counts, placement, stores } from './isolate.ts';
import { MISS, REPLY_HEADER } from './location-cache.ts';

const { near } = placement.distance;

/** The Cache API of this isolate's location. What it holds is in `stores`. */
function cacheNamed(name: string) {
  function send({ url }: Request, init: RequestInit): Promise<Response> {
    const query = new URLSearchParams({ location: String(placement.location), key: `${name} ${url}` });
    return roundTrip(near, undefined, () =>
      stores.fetch(`http://stores/cache?${query}`, { ...init, redirect: 'manual' }),
    );
  }
  return {
    async match(key: RequestInfo | URL): Promise<Response | undefined> {
      const request = new Request(key);
      if (request.method !== 'GET') return undefined;
      counts.cacheReads++;
      const response = await send(request, { headers: request.headers });
      return response.status === MISS ? undefined : response;
    },

    async put(key: RequestInfo | URL, { status, headers, body }: Response): Promise<void> {
      const request = new Request(key);
      if (request.method !== 'GET') throw new TypeError('Cannot cache response to non-GET request.');
      if (status === 206) throw new TypeError('Cannot cache response to a range request (206 Partial Content).');
      if (headers.get('vary')?.includes('*')) throw new TypeError("Cannot cache response with 'Vary: *' header.");
      counts.cacheWrites++;
      const reply = encodeURIComponent(JSON.stringify({ status, headers: [...headers] }));
      await send(request, { method: 'PUT', headers: { [REPLY_HEADER]: reply }, body });
    },

    delete: async (key: RequestInfo | URL) => (await send(new Request(key), { method: 'DELETE' })).ok,
  };
}

export const locationCaches = {
  default: cacheNamed('default'),
  open: async (name: string) => cacheNamed(`named:${name}`),
};
