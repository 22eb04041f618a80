import { Lru } from '../common/lru.ts';
import { MiB } from '../common/units.ts';
import type { Description } from '../origin/description.ts';

/** How long the origin's yes to one viewer's token stands. */
export const GRANT_MS = 60_000;
const MEMORY_BYTES = 4 * MiB;

export interface Grant {
  readonly at: number;
  /** Those of the origin's reply, which only the same token may see. None where the grant covers a title. */
  readonly headers?: Description['headers'];
  /** The origin is being asked again. */
  isRenewing?: boolean;
}

/** A token may hold only for one address. */
const nameOf = ({ headers }: Request, version: string, given: string) =>
  `${headers.get('cf-connecting-ip')} ${version} ${given}`;

/** The origin's answers to viewers' tokens. Each is for one version, and for the path or token that was `given`. */
export class Grants {
  readonly #grants = new Lru<string, Grant>(MEMORY_BYTES);

  /** Even one that has run out. */
  latest(request: Request, version: string, given: string): Grant | undefined {
    return this.#grants.get(nameOf(request, version, given));
  }

  add(request: Request, version: string, given: string, grant: Grant): void {
    this.#grants.set(nameOf(request, version, given), grant, 300 + given.length + 2 * JSON.stringify(grant).length);
  }

  withdraw(request: Request, version: string, given: string): void {
    this.#grants.delete(nameOf(request, version, given));
  }
}
