// The Worker under the platform's limits, which Miniflare does not enforce, with stores that fail on request.
import { AsyncLocalStorage } from 'node:async_hooks';
import app, { Ledger as PlainLedger } from '../../worker/index.ts';
import { ledgerOf } from '../../worker/ledger/stub.ts';

export * from '../../worker/index.ts';

const invocation = new AsyncLocalStorage();
const lastWrites = new Map();
const staleReads = new Map();
let rules = {};
let location = 0;
let seen = { mostCalls: 0, violations: [], writes: 0, ledgerCalls: 0 };

function violation(text) {
  seen.violations.push(text);
  return new Error(text);
}

async function call(store, work) {
  const counter = invocation.getStore();
  if (counter) seen.mostCalls = Math.max(seen.mostCalls, ++counter.calls);
  if (counter?.calls > counter?.limit) throw violation(`call ${counter.calls} of one invocation`);
  if (rules.failing?.includes(store)) throw new Error(`${store} is down.`);
  if (rules.hanging?.includes(store)) await scheduler.wait(600_000);
  return work();
}

function write(store, keys, work) {
  for (const key of [keys].flat()) {
    if (Date.now() - (lastWrites.get(store + key) ?? 0) < 1000) throw violation(`two writes in a second to ${key}`);
    lastWrites.set(store + key, Date.now());
    seen.writes++;
  }
  return work();
}

const guarded = (store, binding, get) => ({
  get: (key, options) => call(store, () => get(key, options)),
  list: (options) => call(store, () => binding.list(options)),
  put: (key, value) => call(store, () => write(store, key, () => binding.put(key, value))),
  delete: (keys) => call(store, () => write(store, keys, () => binding.delete(keys))),
});

const realFetch = fetch;
globalThis.fetch = (...request) => call('fetch', () => realFetch(...request));

const openCache = caches.open.bind(caches);
caches.open = async (name) => {
  const cache = await openCache(`${name}-${location}`);
  return {
    match: (url) => call('cache', () => (rules.cacheKeepsNothing ? undefined : cache.match(url))),
    put: (url, response) => call('cache', () => (rules.cacheKeepsNothing ? undefined : cache.put(url, response))),
  };
};

function strictEnv(env) {
  const readKv = async (key, options) => {
    // While KV is stale, each key goes on answering as it first did, absence included.
    if (!rules.staleKv) return env.MANIFESTS.get(key, options);
    if (!staleReads.has(key)) staleReads.set(key, await env.MANIFESTS.get(key, options));
    return structuredClone(staleReads.get(key));
  };
  const ledger = (id) =>
    new Proxy(
      {},
      {
        get:
          (_, method) =>
          (...values) => {
            seen.ledgerCalls++;
            return call('ledger', () => env.LEDGER.get(id)[method](...values));
          },
      },
    );
  return {
    ...env,
    MANIFESTS: guarded('kv', env.MANIFESTS, readKv),
    PIECES: guarded('r2', env.PIECES, (key, options) => env.PIECES.get(key, options)),
    LEDGER: { idFromName: (name) => env.LEDGER.idFromName(name), get: ledger },
    ANALYTICS: { writeDataPoint: (point) => (seen.point = point) },
  };
}

const counted = (env, work) => invocation.run({ calls: 0, limit: Number(env.CALL_LIMIT ?? 1000) }, work);

export class Ledger extends PlainLedger {
  constructor(state, env) {
    super(state, strictEnv(env));
  }

  /** Has every manifest seem to have been published this much earlier. */
  backdate(milliseconds) {
    this.services.db.query('UPDATE files SET published_at = published_at - ? WHERE published_at > 0', milliseconds);
  }

  alarm() {
    return counted(this.env, () => super.alarm());
  }
}

let isolateEnv;

export default {
  async fetch(request, env, context) {
    if (new URL(request.url).pathname === '/_/test/platform') {
      const report = Response.json(seen);
      if (request.method !== 'PUT') return report;
      rules = await request.json();
      seen = { ...seen, mostCalls: 0, ledgerCalls: 0 };
      if (!rules.staleKv) staleReads.clear();
      // The Worker keeps its memory by `env`, so a new one stands for another isolate.
      if (rules.newIsolate || rules.newLocation) isolateEnv = undefined;
      if (rules.newLocation) location++;
      if (rules.backdate) await ledgerOf(env, 0).backdate(rules.backdate);
      return report;
    }
    isolateEnv ??= strictEnv(env);
    // Stricter than the platform's 30 s: nothing at all runs once the reply has ended.
    const lifetime = rules.noWaitUntil ? { waitUntil() {} } : context;
    return counted(env, () => app.fetch(request, isolateEnv, lifetime));
  },
};
