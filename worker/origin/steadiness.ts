import { Lru, weightOf } from '../common/lru.ts';

const REMEMBERED_FILES = 5000;
/** How long a file goes uncached after its validator was last seen to vary. */
const UNSTEADY_MS = 600_000;
/** Copying a file into place again gives it a new validator too. Twice within this time is a habit. */
const HABIT_MS = 3_600_000;

interface Sighting {
  readonly validator: string;
  readonly digest: string;
  /** When the validator last changed over the same bytes. */
  readonly variedAt: number;
}

/** Remembers the files whose validators vary while their bytes do not. It goes by path, so a token taints only itself. */
export class Steadiness {
  readonly #unsteady = new Lru<string, { readonly validator: string; readonly at: number }>(REMEMBERED_FILES);
  readonly #sightings = new Lru<string, Sighting>(REMEMBERED_FILES);

  /** Takes in a reply's validator too, so that the memory lasts for as long as the validator goes on varying. */
  isUnsteady(path: string, validator: string, now: number): boolean {
    const last = this.#unsteady.get(path);
    if (!last || now - last.at >= UNSTEADY_MS) return false;
    if (validator !== last.validator) this.markUnsteady(path, validator, now);
    return true;
  }

  markUnsteady(path: string, validator: string, now: number): void {
    this.#unsteady.set(path, { validator, at: now }, weightOf(path, validator));
  }

  /** Finds validators that vary too slowly to show in two replies in a row. `digest` stands for the file's bytes. */
  saw(path: string, validator: string, digest: string, now: number): void {
    const last = this.#sightings.get(path);
    if (last?.validator === validator) return;
    const sameBytes = last?.digest === digest;
    if (sameBytes && now - last.variedAt < HABIT_MS) this.markUnsteady(path, validator, now);
    const variedAt = sameBytes ? now : Number.NEGATIVE_INFINITY;
    this.#sightings.set(path, { validator, digest, variedAt }, weightOf(path, validator));
  }
}
