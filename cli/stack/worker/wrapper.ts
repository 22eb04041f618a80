// Goes around any Worker, and puts all that it calls at a distance, within the platform's limits, and on a meter.
import { DurableObject, WorkerEntrypoint } from 'cloudflare:workers';
import type { Counts } from '../counts.ts';
import { locationCaches } from './caches.ts';
import { Caller, call, inThisInvocation, invoke } from './calls.ts';
import { intercept } from './intercept.ts';
import { counts, placement } from './isolate.ts';
import { distantKv } from './kv.ts';
import { countRows, distantNamespace, ObjectCaller } from './objects.ts';
import { distantR2 } from './r2.ts';

const plainFetch = fetch;
const limitedFetch: typeof fetch = (...request) =>
  call(() => {
    counts.fetches++;
    return plainFetch(...request);
  });
Object.defineProperty(globalThis, 'fetch', { value: limitedFetch, writable: true });
Object.defineProperty(globalThis, 'caches', { value: locationCaches, writable: true });

for (const name of ['ReadableStream', 'WritableStream', 'TransformStream']) {
  const value = new Proxy(Reflect.get(globalThis, name), {
    construct: (Stream, [callbacks, ...rest]) => new Stream(callbacks && inThisInvocation(callbacks), ...rest),
  });
  Object.defineProperty(globalThis, name, { value, writable: true });
}

for (const level of ['debug', 'info', 'log', 'warn', 'error'] as const) {
  const write = console[level];
  console[level] = (...values) => {
    counts.logLines++;
    write(...values);
  };
}

function wrapBindings(env: object): object {
  const { kv, r2, originBuckets, objects, analytics } = placement.bindings;
  const countPoint = (_: string, write: () => unknown) => {
    counts.analyticsPoints++;
    return write();
  };
  const { PLACEMENT: _placement, STORES: _stores, ...wrapped } = env as Record<string, unknown>;
  for (const name of kv) wrapped[name] = distantKv(name, wrapped[name] as KVNamespace);
  for (const name of r2) wrapped[name] = distantR2(wrapped[name] as R2Bucket, originBuckets.includes(name));
  for (const name of objects) wrapped[name] = distantNamespace(wrapped[name] as DurableObjectNamespace);
  for (const name of analytics) wrapped[name] = intercept(wrapped[name] as AnalyticsEngineDataset, countPoint);
  return wrapped;
}

let isolateEnv: object | undefined;

/** The same object every time, as the runtime's own is. */
function distantEnv(env: object): object {
  isolateEnv ??= wrapBindings(env);
  return isolateEnv;
}

export function distantWorker(worker: Required<Pick<ExportedHandler<object>, 'fetch'>>): ExportedHandler<object> {
  return {
    fetch(request, env, context) {
      counts.workerRequests++;
      return invoke(new Caller(), () => worker.fetch(request, distantEnv(env), context));
    },
  };
}

type ObjectClass = new (state: DurableObjectState, env: object) => object;

function methodsOf(prototype: object): string[] {
  if (prototype === DurableObject.prototype || prototype === Object.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([name, { value }]) => name !== 'constructor' && typeof value === 'function')
    .map(([name]) => name);
  return [...own, ...methodsOf(Object.getPrototypeOf(prototype))];
}

export function distantObject(Plain: ObjectClass): ObjectClass {
  class Distant extends Plain {
    readonly #caller = new ObjectCaller();

    constructor(state: DurableObjectState, env: object) {
      countRows(state.storage);
      super(state, distantEnv(env));
    }

    static {
      for (const name of methodsOf(Plain.prototype)) {
        Reflect.set(Distant.prototype, name, function (this: Distant, ...values: unknown[]) {
          const proceed = () => Reflect.apply(Plain.prototype[name], this, values);
          // The plain class's constructor may call a method before this class's fields exist.
          if (!(#caller in this)) return proceed();
          if (name === 'alarm') counts.objectAlarms++;
          const result = invoke(this.#caller, proceed);
          return result instanceof Promise ? this.#caller.billed(() => result) : result;
        });
      }
    }
  }
  return Distant;
}

export class Meter extends WorkerEntrypoint {
  read(): Counts {
    ObjectCaller.countTime();
    return counts;
  }
}
