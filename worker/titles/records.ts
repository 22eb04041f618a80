import { Lru } from '../common/lru.ts';
import { MiB } from '../common/units.ts';
import type { Choice, PackedTitle, Title } from '../media/title-index.ts';
import { unpackTitle } from './parse/packing.ts';
import { TitleFiles } from './parse/title-files.ts';
import { TitlePlan } from './parse/title-plan.ts';

/** The titles with files in one folder, newest first: how those files' URLs begin, and the title's key. */
export type FolderRecord = readonly (readonly [prefix: string, title: string])[];

/** A title in memory, with what is worked out from it. */
export class OpenTitle {
  readonly title: Title;
  #files: TitleFiles | undefined;
  #plan: { readonly choice: string; readonly plan: TitlePlan } | undefined;

  constructor(title: Title) {
    this.title = title;
  }

  get files(): TitleFiles {
    this.#files ??= new TitleFiles(this.title);
    return this.#files;
  }

  /** Whether a file is the title's own playlist or one of its media playlists, whatever its name and type. */
  isPlaylist(url: string): boolean {
    const { format, renditions } = this.title;
    return url === this.title.url || (format === 'hls' && renditions.some(({ id }) => id === url));
  }

  plan(choice: Choice): TitlePlan {
    const name = JSON.stringify(choice);
    if (this.#plan?.choice !== name) this.#plan = { choice: name, plan: new TitlePlan(this.title, choice) };
    return this.#plan.plan;
  }
}

const MEMORY_BYTES = 10 * MiB;
const BYTES_A_SEGMENT = 200;

/** Titles by version, within a bound on memory. */
export class TitleMemory {
  readonly #held = new Lru<string, OpenTitle>(MEMORY_BYTES);

  get(version: string): OpenTitle | undefined {
    return this.#held.get(version);
  }

  remember(version: string, packed: PackedTitle): OpenTitle {
    const open = this.get(version) ?? new OpenTitle(unpackTitle(packed));
    const weight = packed.renditions.reduce(
      (sum, { names, prefix }) => sum + names.length * (BYTES_A_SEGMENT + prefix.length),
      1000,
    );
    this.#held.set(version, open, Math.min(weight, MEMORY_BYTES));
    return open;
  }
}
