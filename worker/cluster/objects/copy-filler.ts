import { Calls } from '../../common/calls.ts';
import { CHUNK_BYTES, type Chunks, streamChunks, take } from '../../common/chunks.ts';
import { createLog, type Log } from '../../common/log.ts';
import { within } from '../../common/timing.ts';
import { noTraffic } from '../../common/traffic.ts';
import { MiB } from '../../common/units.ts';
import type { LedgerBinding } from '../../ledger/stub.ts';
import { ledgerOf } from '../../ledger/stub.ts';
import { OriginError } from '../../origin/origin.ts';
import { OriginPool } from '../../origin/pool.ts';
import { OriginReader } from '../../origin/reader.ts';
import type { Settings } from '../../settings.ts';
import type { Bytes, Copy, CopyStore } from './copy-store.ts';
import { regionOf, replicaOf } from './names.ts';

/** One turn stays well within an alarm's CPU time. It is a whole number of rows. */
const TURN_BYTES = 64 * MiB;
/** Writes wait in memory until they are durable, so the fill waits for them this often. */
const ROWS_TO_SYNC = 32;
const RETRY_MS = 5000;

type Lacking = Copy & { readonly name: string };

/** Another replica, as far as a fill needs it. */
interface Peer extends Rpc.DurableObjectBranded {
  read(bytes: Bytes): ReadableStream | undefined;
}

export interface FillerBindings extends LedgerBinding {
  readonly REPLICA: DurableObjectNamespace<Peer>;
}

/** Fills a replica's copies: from another replica that has a channel to spare, or else from the origin. */
export class CopyFiller {
  /** By copy: why its last turn failed, and when it may have another. */
  readonly #failures = new Map<string, { readonly cause: string; readonly retryAt: number }>();
  readonly #state: DurableObjectState;
  readonly #env: FillerBindings;
  readonly #settings: Settings;
  readonly #store: CopyStore;
  readonly #log: Log;
  readonly #pool: OriginPool;
  #traffic = noTraffic();

  constructor(state: DurableObjectState, env: FillerBindings, settings: Settings, store: CopyStore) {
    this.#state = state;
    this.#env = env;
    this.#settings = settings;
    this.#store = store;
    this.#log = createLog(settings.LOG_LEVEL);
    this.#pool = new OriginPool({ settings, log: this.#log, traffic: () => this.#traffic, isDurableObject: true }, env);
  }

  get faults(): Record<string, string> {
    return Object.fromEntries(Array.from(this.#failures, ([name, { cause }]) => [name, cause]));
  }

  /** The copy whose turn comes first, and when. */
  next(): { copy: Lacking; at: number } | undefined {
    const lacking = this.#store.lacking();
    for (const name of this.#failures.keys()) {
      if (!lacking.some((copy) => copy.name === name)) this.#failures.delete(name);
    }
    const turns = lacking.map((copy) => ({ copy, at: this.#failures.get(copy.name)?.retryAt ?? 0 }));
    return turns.sort((a, b) => a.at - b.at)[0];
  }

  async takeTurn(copy: Lacking): Promise<void> {
    const part = { ...copy, end: Math.min(copy.end, copy.start + TURN_BYTES) };
    const start = await this.#fromPeer(part);
    const { source, identity } = copy.supply;
    try {
      if (start < part.end) {
        const task = { pool: this.#pool, calls: new Calls(this.#settings.CALL_LIMIT), path: source };
        const rest = { ...part, start };
        await this.#write(rest, new OriginReader(task, identity, rest), (bytes) => (this.#traffic.fillBytes += bytes));
      }
      this.#failures.delete(copy.name);
    } catch (error) {
      const cause = error instanceof OriginError ? error.fault : 'replica-failed';
      this.#failures.set(copy.name, { cause, retryAt: Date.now() + RETRY_MS });
      this.#log('warn', 'copy-failed', { cause, path: source, error });
    }
    await this.#reportTraffic();
  }

  /** Answers how far the copy got. */
  async #fromPeer(part: Lacking): Promise<number> {
    const { version, start, end, supply } = part;
    const peer = supply.peers[Math.floor(Math.random() * supply.peers.length)];
    let reached = start;
    if (peer === undefined) return reached;
    const timeoutMs = this.#settings.STORAGE_TIMEOUT * 1000;
    try {
      const stream = await within(
        timeoutMs,
        replicaOf(this.#env, regionOf(this.#state), peer).read({ version, start, end }),
      );
      if (stream) await this.#write(part, streamChunks(stream, end - start, timeoutMs), (bytes) => (reached += bytes));
    } catch (error) {
      this.#log('info', 'peer-passed-over', { cause: 'replica-failed', path: supply.source, error });
    }
    return reached;
  }

  async #write({ name, start, end }: Lacking, chunks: Chunks, onWritten: (bytes: number) => void): Promise<void> {
    try {
      for (let at = start, rows = 1; at < end; at += CHUNK_BYTES, rows++) {
        const bytes = await take(chunks, Math.min(CHUNK_BYTES, end - at));
        const wanted = this.#store.append(name, at, bytes);
        onWritten(bytes.length);
        if (!wanted) return;
        if (rows % ROWS_TO_SYNC === 0) await this.#state.storage.sync();
      }
    } finally {
      chunks.cancel();
    }
  }

  /** The stats add up every Ledger, so any one may take the counts. */
  async #reportTraffic(): Promise<void> {
    const traffic = this.#traffic;
    this.#traffic = noTraffic();
    await within(this.#settings.STORAGE_TIMEOUT * 1000, ledgerOf(this.#env, 0).report([], traffic)).catch((error) =>
      this.#log('warn', 'demand-dropped', { cause: 'ledger-failed', error }),
    );
  }
}
