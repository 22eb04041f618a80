import { randomHex } from '../common/digest.ts';
import { Limiter } from '../common/limiter.ts';
import type { Log } from '../common/log.ts';
import { Lru } from '../common/lru.ts';
import { settlesWithin } from '../common/timing.ts';
import { MiB } from '../common/units.ts';
import type { Manifest, Pack } from '../store/manifest.ts';
import type { NearCache, StoreScope } from '../store/near-cache.ts';
import type { Packs } from '../store/packs.ts';
import type { StoreError } from '../store/store-guard.ts';
import type { Reporter } from './reporter.ts';

/** All that a viewer who leaves at once costs. */
const FIRST_PORTION = { bytes: 16 * MiB, packs: 24 };
/** Of one video: about the prefixes of four hours at 1.5 Mbit/s, in a third of a request's calls. */
const MOST_BROUGHT = { bytes: 512 * MiB, packs: 160 };
/** Of a request's six connections, this leaves one for its own reply. */
const AT_ONCE = 5;
/** The Cache API drops what it likes, so a pack that was near this long ago is looked for again. */
const LOOK_AGAIN_MS = 20_000;
/** Once all of a video's packs are near, its hits are spared the question for this long. */
const SPARED_MS = 1000;
/** A pack that does not stay near is not fetched again sooner. */
const BRING_AGAIN_MS = 10_000;
/** Work behind a reply may be cancelled without a word, so a claim to it lapses. */
const LEASE_SECONDS = 10;
const REMEMBERED = 5000;

/** `first` brings the likeliest packs, and the rest only if those are near already; `all` needs no such sign. */
export type Portion = 'first' | 'all';

interface Lease {
  readonly holder: string;
  readonly until: number;
}

interface Run {
  readonly until: number;
  readonly looked: Promise<unknown>;
  readonly done: Promise<unknown>;
}

export interface PrefetcherServices {
  readonly near: NearCache;
  readonly packs: Packs;
  readonly reporter: Reporter;
  readonly log: Log;
}

function leading(packs: readonly Pack[], most: { bytes: number; packs: number }): Pack[] {
  let bytes = 0;
  return packs.slice(0, most.packs).filter((pack) => {
    bytes += pack.bytes;
    return bytes <= most.bytes;
  });
}

const prefixPacks = ({ packs }: Manifest) =>
  leading(
    packs.filter(({ prefixes }) => prefixes),
    MOST_BROUGHT,
  );

/** Brings a video's prefixes from R2 to this location behind a reply, likeliest first, once for all its isolates. */
export class Prefetcher {
  readonly #services: PrefetcherServices;
  readonly #runs = new Lru<string, Run>(REMEMBERED);
  readonly #allNearUntil = new WeakMap<Manifest, number>();
  readonly #watchedAt = new Lru<string, number>(REMEMBERED);
  readonly #triedAt = new Lru<string, number>(REMEMBERED);

  constructor(services: PrefetcherServices) {
    this.#services = services;
  }

  /** Whether the pack was in the Cache API when this isolate last looked. */
  isNear(pack: Pack): boolean {
    return this.#services.packs.seenNearAt(pack) > 0;
  }

  /** Whether packs of the video are still to come. */
  isBringing(manifest: Manifest): boolean {
    return prefixPacks(manifest).some((pack) => !this.isNear(pack) && (this.#mayTry(pack) || this.#running(manifest)));
  }

  /** `looked` settles once `isNear` is up to date, and `done` once the portion is near. Neither rejects. */
  bring(scope: StoreScope, manifest: Manifest, portion: Portion): Omit<Run, 'until'> | undefined {
    if (portion === 'all') this.#watchedAt.set(manifest.version, Date.now());
    return this.#bring(scope, manifest, portion);
  }

  /** A revised manifest may name new packs for the same prefixes. Those of a video that viewers stay with are brought at once. */
  follow(scope: StoreScope, manifest: Manifest): void {
    if (Date.now() - (this.#watchedAt.get(manifest.version) ?? 0) < LOOK_AGAIN_MS) this.#bring(scope, manifest, 'all');
  }

  #bring(scope: StoreScope, manifest: Manifest, portion: Portion): Omit<Run, 'until'> | undefined {
    const { packs } = this.#services;
    if (Date.now() < (this.#allNearUntil.get(manifest) ?? 0)) return undefined;
    const running = this.#running(manifest);
    if (running && portion === 'all') {
      const again = () => (this.#running(manifest) ? undefined : this.#bring(scope, manifest, 'all')?.done);
      const done = settlesWithin(LEASE_SECONDS * 1000, running.done).then(again);
      scope.background(done);
      return { looked: running.looked, done };
    }
    if (running) return running;
    const wanted = prefixPacks(manifest);
    const doubted = wanted.filter((pack) => Date.now() - packs.seenNearAt(pack) > LOOK_AGAIN_MS);
    if (doubted.length === 0) {
      this.#allNearUntil.set(manifest, Date.now() + SPARED_MS);
      return undefined;
    }

    const limiter = new Limiter(AT_ONCE);
    const looked = Promise.all(doubted.map((pack) => limiter.run(() => packs.look(scope, pack))));
    const done = looked
      .then(() => this.#copy(scope, manifest, this.#portionOf(wanted, portion)))
      .finally(() => this.#runs.delete(manifest.version));
    const run = { until: Date.now() + LEASE_SECONDS * 1000, looked, done };
    this.#runs.set(manifest.version, run);
    scope.background(done);
    return run;
  }

  #running({ version }: Manifest): Run | undefined {
    const run = this.#runs.get(version);
    return run && Date.now() < run.until ? run : undefined;
  }

  #mayTry({ key }: Pack): boolean {
    return Date.now() - (this.#triedAt.get(key) ?? 0) > BRING_AGAIN_MS;
  }

  #portionOf(wanted: readonly Pack[], portion: Portion): Pack[] {
    const isMissing = (pack: Pack) => !this.isNear(pack) && this.#mayTry(pack);
    const first = leading(wanted, FIRST_PORTION).filter(isMissing);
    return portion === 'first' && first.length > 0 ? first : wanted.filter(isMissing);
  }

  async #copy(scope: StoreScope, manifest: Manifest, missing: readonly Pack[]): Promise<void> {
    if (missing.length === 0) return;
    const { near } = this.#services;
    const name = `v1/lease/${manifest.version}`;
    if (Date.now() < ((await near.read<Lease>(scope, name))?.until ?? 0)) return;
    // The Cache API has no atomic write. Of isolates that claim at once, the last to write finds its own name.
    const holder = randomHex();
    await near.write(scope, name, { holder, until: Date.now() + LEASE_SECONDS * 1000 }, LEASE_SECONDS);
    const lease = await near.read<Lease>(scope, name);
    if (lease && lease.holder !== holder) return;
    for (const { key } of missing) this.#triedAt.set(key, Date.now());
    // Where the Cache API keeps nothing, as it may on workers.dev, reading R2 would be waste.
    if (!lease) return;
    const limiter = new Limiter(AT_ONCE);
    await Promise.all(missing.map((pack) => limiter.run(() => this.#copyOne(scope, manifest, pack))));
    await near.write(scope, name, { holder, until: 0 }, LEASE_SECONDS);
  }

  async #copyOne(scope: StoreScope, { key, version }: Manifest, pack: Pack): Promise<void> {
    const { packs, reporter, log } = this.#services;
    // The reply that this work is behind needs calls of its own.
    if (scope.calls.nearLimit || scope.calls.left < scope.calls.spent) return;
    try {
      if (!(await packs.copyNear(scope, pack))) reporter.add(scope, { type: 'missing', key, version, pack: pack.key });
    } catch (error) {
      log('warn', 'prefetch-failed', { cause: (error as StoreError).fault, path: key, error });
    }
  }
}
