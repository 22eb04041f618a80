// The real Worker and Ledger, with bindings that fail on demand.
import type { Env } from '../../../worker/env.ts';
import app, { Ledger as SoundLedger } from '../../../worker/index.ts';
import { ledgerOf } from '../../../worker/ledger/stub.ts';
import { CONTROL_PATH, type FaultReport, type StoreFault } from '../store-fault.ts';

export * from '../../../worker/index.ts';

type Method = (...args: unknown[]) => unknown;

const LONGEST_DELAY_MS = 2500;
const HANG_MS = 600_000;

let faults: readonly StoreFault[] = [];
let struck = 0;
let isolate: string | undefined;

async function strike({ binding, effect }: StoreFault, call: () => unknown): Promise<unknown> {
  if (effect === 'lose-reply' || effect === 'hang-after') await call();
  struck++;
  if (effect === 'delay') return scheduler.wait(Math.random() * LONGEST_DELAY_MS).then(call);
  if (effect.startsWith('hang')) await scheduler.wait(HANG_MS);
  throw new Error(`${binding} was made to fail.`);
}

/** Passes each call of one of `target`'s methods through `around`. */
function intercepted<Target extends object>(target: Target, around: (name: string, call: () => unknown) => unknown) {
  return new Proxy(target, {
    get(_, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function' || typeof name !== 'string') return member;
      return (...args: unknown[]) => around(name, () => Reflect.apply(member as Method, target, args));
    },
  });
}

function faulty<Store extends object>(binding: StoreFault['binding'], store: Store): Store {
  return intercepted(store, (method, call) => {
    const fault = faults.find((one) => one.binding === binding && (one.method ?? method) === method);
    return fault && Math.random() < fault.share ? strike(fault, call) : call();
  });
}

/** The Worker keeps its state by `env`, so each must be wrapped only once. */
const wrapped = new WeakMap<Env, Env>();

function withFaults(env: Env): Env {
  const result = wrapped.get(env) ?? {
    ...env,
    MANIFESTS: faulty('MANIFESTS', env.MANIFESTS),
    PIECES: faulty('PIECES', env.PIECES),
    LEDGER: intercepted(env.LEDGER, (method, call) =>
      method.startsWith('get') ? faulty('LEDGER', call() as object) : call(),
    ),
  };
  wrapped.set(env, result);
  return result;
}

export class Ledger extends SoundLedger {
  constructor(state: DurableObjectState, env: Env) {
    super(state, withFaults(env));
  }

  /** Sets the faults of the Ledger's isolate if given any, and tells how many calls they have struck. */
  control(given?: readonly StoreFault[]): number {
    if (given) [faults, struck] = [given, 0];
    return struck;
  }
}

async function listAll(bucket: R2Bucket, cursor?: string): Promise<FaultReport['objects']> {
  const page = await bucket.list({ cursor });
  const objects = page.objects.map(({ key, size }) => ({ key, size }));
  return page.truncated ? [...objects, ...(await listAll(bucket, page.cursor))] : objects;
}

export default {
  async fetch(request, env, context) {
    if (new URL(request.url).pathname !== CONTROL_PATH) return app.fetch(request, withFaults(env), context);
    const given = request.method === 'PUT' ? await request.json<StoreFault[]>() : undefined;
    if (given) faults = given;
    isolate ??= crypto.randomUUID();
    const ledger = ledgerOf(env, 0) as unknown as DurableObjectStub<Ledger>;
    const [inLedger, objects] = await Promise.all([ledger.control(given), given ? [] : listAll(env.PIECES)]);
    return Response.json({ isolate, struck: inLedger, objects } satisfies FaultReport);
  },
} satisfies ExportedHandler<Env>;
