import { call, drawDelay, roundTrip, waitOut } from './calls.ts';
import { counts, placement, stores } from './isolate.ts';

const { near, far, otherTail, write } = placement.distance;
const DEFAULT_CACHE_TTL = 60;
const LEAST_CACHE_TTL = 30;

type ValueType = 'text' | 'json' | 'arrayBuffer' | 'stream';
type GetOptions = ValueType | { type?: ValueType; cacheTtl?: number };

function decode(bytes: ArrayBuffer | null, type: ValueType): unknown {
  if (bytes === null || type === 'arrayBuffer') return bytes;
  if (type === 'stream') return new Response(bytes).body;
  const text = new TextDecoder().decode(bytes);
  return type === 'json' ? JSON.parse(text) : text;
}

/** A KV namespace as this isolate's location sees it. */
export function distantKv(binding: string, namespace: KVNamespace) {
  /** Several keys are one call, and each is billed. */
  async function read(keys: readonly string[], options: GetOptions = {}) {
    const { type = 'text', cacheTtl = DEFAULT_CACHE_TTL } = typeof options === 'string' ? { type: options } : options;
    if (cacheTtl < LEAST_CACHE_TTL) throw new Error(`KV GET failed: cacheTtl must be at least ${LEAST_CACHE_TTL}.`);
    return call(async () => {
      const began = Date.now();
      counts.kvReads += keys.length;
      const reads = await Promise.all(keys.map((key) => stores.readKv(placement.location, binding, key, cacheTtl)));
      await waitOut(began, reads.every(({ hot }) => hot) ? near : drawDelay(far, otherTail));
      return reads.map(({ value, metadata }) => ({ value: decode(value, type), metadata: JSON.parse(metadata) }));
    });
  }

  const getter =
    (pick: (entry: { value: unknown }) => unknown) => async (keys: string | string[], options?: GetOptions) => {
      const picked = (await read([keys].flat(), options)).map(pick);
      return Array.isArray(keys) ? new Map(keys.map((key, at) => [key, picked[at]])) : picked[0];
    };

  const change = (key: string, item: 'kvWrites' | 'kvDeletes', work: () => Promise<void>) =>
    roundTrip(write, undefined, async () => {
      counts[item]++;
      await stores.beforeKvWrite(binding, key);
      await work();
    });

  return {
    get: getter(({ value }) => value),
    getWithMetadata: getter((entry) => entry),
    put: (...values: Parameters<KVNamespace['put']>) => change(values[0], 'kvWrites', () => namespace.put(...values)),
    delete: (key: string) => change(key, 'kvDeletes', () => namespace.delete(key)),
    list: (options?: KVNamespaceListOptions) =>
      roundTrip(far, otherTail, () => {
        counts.kvLists++;
        return namespace.list(options);
      }),
  };
}
