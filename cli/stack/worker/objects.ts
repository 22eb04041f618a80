import { Caller, roundTrip } from './calls.ts';
import { intercept } from './intercept.ts';
import { counts, placement } from './isolate.ts';

const { far, otherTail } = placement.distance;

/** A namespace whose Durable Objects are at their distance. */
export function distantNamespace(namespace: DurableObjectNamespace): DurableObjectNamespace {
  return intercept(namespace, (method, proceed) => {
    if (method === 'jurisdiction') return distantNamespace(proceed() as DurableObjectNamespace);
    if (method !== 'get' && method !== 'getByName') return proceed();
    return intercept(proceed() as DurableObjectStub, (_, send) =>
      roundTrip(far, otherTail, async () => {
        counts.objectRequests++;
        return send();
      }),
    );
  });
}

/** One Durable Object, which is billed for the time in which it has anything under way. */
export class ObjectCaller extends Caller {
  static readonly #busy = new Set<ObjectCaller>();
  static #countedUntil = 0;
  #underWay = 0;

  /** Brings the count of seconds up to now. */
  static countTime(): void {
    counts.objectSeconds += (ObjectCaller.#busy.size * (Date.now() - ObjectCaller.#countedUntil)) / 1000;
    ObjectCaller.#countedUntil = Date.now();
  }

  async billed<Result>(work: () => Result): Promise<Awaited<Result>> {
    ObjectCaller.countTime();
    ObjectCaller.#busy.add(this);
    this.#underWay++;
    try {
      return await work();
    } finally {
      ObjectCaller.countTime();
      if (--this.#underWay === 0) ObjectCaller.#busy.delete(this);
    }
  }

  override connect<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.billed(() => super.connect(work));
  }
}

function countCalls(target: object, methods: readonly string[], item: 'rowsRead' | 'rowsWritten'): void {
  for (const method of methods) {
    const plain = Reflect.get(target, method).bind(target);
    Reflect.set(target, method, (...values: unknown[]) => {
      counts[item]++;
      return plain(...values);
    });
  }
}

/** Changes the storage in place, because the runtime refuses a Proxy for an object's state. */
export function countRows(storage: DurableObjectStorage): void {
  const exec = storage.sql.exec.bind(storage.sql);
  storage.sql.exec = <Row extends Record<string, SqlStorageValue>>(query: string, ...values: unknown[]) => {
    const cursor = exec<Row>(query, ...values);
    // A cursor's figures grow as it is read.
    queueMicrotask(() => {
      counts.rowsRead += cursor.rowsRead;
      counts.rowsWritten += cursor.rowsWritten;
    });
    return cursor;
  };
  countCalls(storage, ['put', 'delete', 'setAlarm', 'deleteAlarm'], 'rowsWritten');
  countCalls(storage.kv, ['put', 'delete'], 'rowsWritten');
  countCalls(storage, ['get', 'getAlarm'], 'rowsRead');
  countCalls(storage.kv, ['get'], 'rowsRead');
}
