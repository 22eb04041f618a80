import { type Chunks, gather, take } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { TimeoutError } from '../common/timing.ts';
import { KiB } from '../common/units.ts';
import { compareVersion, type Identity, type Reply, validatorOf } from './description.ts';
import { OriginError, statusError } from './origin.ts';
import type { OriginTask } from './pool.ts';
import { askForBytes, isUnsteady, offerOf, Transfer } from './transfer.ts';

/** Transfers in a row that may break before giving a byte. */
const FRUITLESS_TRIES = 3;
/** How much of what was sent is read again and compared, where validators cannot prove that two replies belong together. */
const OVERLAP = 64 * KiB;

export interface ReaderOptions {
  /** A reply already begun at the extent's start. */
  readonly begun?: Transfer;
  /** This reader gives the whole reply, so bytes that it has sent can vouch for an unproven mirror. */
  readonly alone?: boolean;
  /** No byte of the reply comes before this reader's. */
  readonly opensReply?: boolean;
  /** A mirror was passed over because nothing shows that it has this version. */
  readonly onUnproven?: () => void;
}

const CHANGED = 'The file has changed at the origin.';

/** Gives exactly one extent of one version of a file, over as many requests and mirrors as that takes, or throws. */
export class OriginReader implements Chunks {
  readonly #task: OriginTask;
  readonly #start: number;
  readonly #end: number;
  readonly #options: ReaderOptions;
  readonly #cancelled = new AbortController();
  #file: Identity;
  #position: number;
  #transfer: Transfer | undefined;
  #connecting: Promise<Transfer> | undefined;
  #recent: Uint8Array[] = [];

  constructor(task: OriginTask, file: Identity, extent: Extent, options: ReaderOptions = {}) {
    this.#task = { ...task, signal: this.#cancelled.signal };
    this.#file = file;
    this.#start = extent.start;
    this.#position = extent.start;
    this.#end = extent.end;
    this.#options = options;
    this.#transfer = options.begun;
    this.#connecting = options.begun && Promise.resolve(options.begun);
  }

  /** Sends the request if it has not been sent, and resolves once a right reply has begun. */
  connect(): Promise<Transfer> {
    this.#connecting ??= this.#task.pool.firstSuccess(this.#task, (origin, last) => this.#request(origin, last), true);
    return this.#connecting;
  }

  async read(most?: number): Promise<Uint8Array | undefined> {
    for (let tries = 1; this.#position < this.#end; tries++) {
      const transfer = await this.connect();
      const chunk = await transfer
        .read(most)
        .catch((error: unknown) => (error instanceof TimeoutError ? 'stalled' : undefined));
      this.#cancelled.signal.throwIfAborted();
      if (chunk instanceof Uint8Array) {
        this.#position += chunk.length;
        if (this.#options.alone) this.#remember(chunk);
        if (this.#position >= transfer.end) this.#disconnect();
        return chunk;
      }
      this.#disconnect();
      this.#task.pool.failed(transfer.origin, chunk === 'stalled');
      if (tries >= FRUITLESS_TRIES)
        throw new OriginError('origin-cut', `The origin keeps breaking off at ${this.#position}.`);
    }
    return undefined;
  }

  cancel(): void {
    this.#transfer?.cancel();
    this.#cancelled.abort();
  }

  #disconnect(): void {
    this.#transfer?.cancel();
    this.#connecting = undefined;
  }

  #remember(chunk: Uint8Array): void {
    this.#recent.push(chunk);
    let held = this.#recent.reduce((sum, { length }) => sum + length, 0);
    while (held - (this.#recent[0] as Uint8Array).length >= OVERLAP || this.#recent.length > 8) {
      held -= (this.#recent.shift() as Uint8Array).length;
    }
  }

  async #request(origin: string, lastTry: boolean): Promise<Transfer> {
    const { pool } = this.#task;
    const sent = this.#file.validators[origin] ? [] : this.#recent;
    const overlap = Math.min(
      OVERLAP,
      sent.reduce((sum, { length }) => sum + length, 0),
    );
    const wanted = { start: this.#position - overlap, end: this.#end };
    const exchange = await askForBytes(this.#task, origin, { first: wanted.start, last: wanted.end - 1 });
    try {
      const { response } = exchange;
      const offer =
        response.status === 200 || response.status === 206 ? offerOf(response) : this.#refuse(origin, response);
      const reply = { origin, validator: validatorOf(response.headers), size: offer.size };
      const verdict = compareVersion(this.#file, reply, pool.ids);
      if (verdict === 'changed' && (await this.#goesOnUnsteadily(reply))) {
        exchange.close();
        return await this.#request(origin, lastTry);
      }
      if (verdict === 'changed') throw pool.differs(this.#task, CHANGED);
      if (verdict === 'unproven' && !(overlap > 0 && offer.size === this.#file.size)) throw this.#unproven();

      this.#transfer = new Transfer(exchange, offer, wanted, pool.timeoutMs, lastTry);
      if (overlap > 0 && !(await this.#repeatsWhatWasSent(this.#transfer, overlap))) {
        throw verdict === 'unproven' ? this.#unproven() : pool.differs(this.#task, CHANGED);
      }
      return this.#transfer;
    } catch (error) {
      exchange.close();
      throw error;
    }
  }

  /**
   * Finds out whether a new validator is one of many for the same file. If so, the reader goes on as for a file with
   * none, provided that it has sent bytes to compare, or that none come before its own.
   */
  async #goesOnUnsteadily({ origin, validator, size }: Reply): Promise<boolean> {
    if (!this.#file.validators[origin] || !validator || (size ?? this.#file.size) !== this.#file.size) return false;
    if (!(await isUnsteady(this.#task, origin, validator))) return false;
    const { alone, opensReply = this.#start === 0 } = this.#options;
    if (!alone || (!opensReply && this.#position === this.#start)) return false;
    this.#file = { ...this.#file, validators: { [origin]: '' } };
    return true;
  }

  #refuse(origin: string, response: Response): never {
    const { status } = response;
    if ([404, 410, 416].includes(status) && typeof this.#file.validators[origin] === 'string') {
      throw this.#task.pool.differs(this.#task, `The origin now answers ${status} for the file.`);
    }
    if (status >= 300 && status < 400) {
      throw new OriginError('redirect-not-allowed', 'The origin redirects to a host that is not in REDIRECT_HOSTS.');
    }
    throw statusError(response);
  }

  #unproven(): OriginError {
    this.#options.onUnproven?.();
    return new OriginError('mirror-unproven', 'Nothing shows that this mirror has the same version of the file.');
  }

  async #repeatsWhatWasSent(transfer: Transfer, overlap: number): Promise<boolean> {
    const again = await take(transfer, overlap).catch(() => {
      throw new OriginError('origin-cut', 'The origin broke off again.');
    });
    const sent = new Uint8Array(await new Blob(this.#recent as Uint8Array<ArrayBuffer>[]).arrayBuffer()).subarray(
      -overlap,
    );
    return again.every((byte, at) => byte === sent[at]);
  }
}

/** A small extent, in memory. */
export function readExtent(task: OriginTask, file: Identity, extent: Extent): Promise<Uint8Array<ArrayBuffer>> {
  return gather(new OriginReader(task, file, extent), extent.end - extent.start);
}
