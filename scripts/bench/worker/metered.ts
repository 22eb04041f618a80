// The Worker with a count of the Ledger's billed writes, which `/_/bench/writes` gives.
import type { Env } from '../../../worker/env.ts';
import app, { Ledger as PlainLedger } from '../../../worker/index.ts';
import type { Writes } from '../rig/writes.ts';

/** Outside the Ledger, which loses its memory when idle. */
const puts = { kvWrites: 0, r2Writes: 0 };
const rowCounts: { readonly written: number }[] = [];

function counting<Store extends KVNamespace | R2Bucket>(store: Store, item: keyof typeof puts): Store {
  return new Proxy(store, {
    get:
      (target, method) =>
      (...values: unknown[]) => {
        if (method === 'put') puts[item]++;
        return Reflect.apply(Reflect.get(target, method) as () => unknown, target, values);
      },
  });
}

export class Ledger extends PlainLedger {
  constructor(state: DurableObjectState, env: Env) {
    super(state, { ...env, MANIFESTS: counting(env.MANIFESTS, 'kvWrites'), PIECES: counting(env.PIECES, 'r2Writes') });
    rowCounts.push(this.services.db.rows);
  }
}

export default {
  fetch(request, env, context) {
    if (new URL(request.url).pathname !== '/_/bench/writes') return app.fetch(request, env, context);
    const ledgerRowsWritten = rowCounts.reduce((sum, { written }) => sum + written, 0);
    return Response.json({ ...puts, ledgerRowsWritten } satisfies Writes);
  },
} satisfies ExportedHandler<Env>;
