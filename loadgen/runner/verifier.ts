import { createHash } from 'node:crypto';
import type { Dispatcher } from 'undici';
import { describeRead, type Read, type Reply, type Request, rangeHeader } from '../viewer/host.ts';
import type { Sample } from '../viewer/metrics.ts';
import { comparablePart, originFault, verdict } from '../viewer/verdict.ts';
import { Exchange } from './exchange.ts';
import { eachLimited } from './site.ts';

const READS_AT_ONCE = 32;
/** Quick, and accidents are the only forgers here. */
const HASH = 'sha1';

/**
 * Keeps a digest of each reply and compares it with the origin's bytes after the run, so that checking takes nothing
 * from the origin while waits are being measured.
 */
export class Verifier {
  readonly #seen = new Map<string, { read: Read; timeout: number; digests: string[] }>();

  /** Digests one reply. The origin will have the same `timeout` for its bytes. */
  begin(request: Request, timeout: number): { update(chunk: Buffer): void; end(reply: Reply): void } {
    const hash = createHash(HASH);
    return {
      update: (chunk) => hash.update(chunk),
      end: (reply) => {
        const read = comparablePart(request, reply);
        if (!read) return;
        const entry = this.#seen.get(describeRead(read)) ?? { read, timeout, digests: [] };
        entry.digests.push(hash.digest('base64'));
        this.#seen.set(describeRead(read), entry);
      },
    };
  }

  async compare(dispatcher: Dispatcher, origin: Origin, record: (sample: Sample) => void): Promise<void> {
    await eachLimited(this.#seen.values(), READS_AT_ONCE, async ({ read, timeout, digests }) => {
      const { path, range } = read;
      const headers = range ? { ...origin.headers, range: rangeHeader(range) } : origin.headers;
      const exchange = new Exchange(dispatcher, { url: origin.url + path, method: 'GET', headers });
      const hash = createHash(HASH);
      const most = range ? range.end - range.start + 1 : Number.POSITIVE_INFINITY;
      await exchange.within(timeout, () => exchange.read(most, (chunk) => hash.update(chunk)));
      exchange.close();
      const fault = originFault(read, exchange);
      const original = hash.digest('base64');
      for (const sample of fault ? [fault] : digests.map((digest) => verdict(read, digest === original)))
        record(sample);
    });
  }
}

interface Origin {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
}
