import { Lru } from '../../common/lru.ts';
import { MiB } from '../../common/units.ts';
import type { Known } from '../../ledger/ledger.ts';
import { folderOf } from '../../media/playlist-names.ts';
import type { Settings } from '../../settings.ts';
import type { IndexRecord, Manifest, TitleState } from '../../store/manifest.ts';
import type { Manifests } from '../../store/manifests.ts';
import { folderKeys } from '../../store/names.ts';
import { DAY_SECONDS, type StoreScope } from '../../store/near-cache.ts';
import type { Records } from '../../store/records.ts';
import { candidatesIn } from '../ledger/folder-table.ts';
import { type FolderRecord, type OpenTitle, TitleMemory } from '../records.ts';

const FOLDER_MEMORY_BYTES = 2 * MiB;
/** How long KV's record of a folder is believed when it does not lead to a file's title. KV itself caches it as long. */
const LISTED_MS = 30_000;
const LEARNED_A_FOLDER = 64;
/** Of a title's folders, this many are made known to the location; the rest are found through KV. */
const SHARED_FOLDERS = 16;

/** A title as it stands now. */
export interface FoundTitle {
  readonly manifest: Manifest;
  readonly state: TitleState;
  readonly open: OpenTitle;
}

interface Folder {
  /** From KV, and when. */
  readonly listed: FolderRecord;
  readonly readAt: number;
  /** The titles that this isolate has opened, latest first, which KV may not list yet. */
  readonly learned: readonly { readonly key: string; readonly version: string }[];
}

const nearName = async (folder: string) => (await folderKeys(folder, 1))[0] as string;

/** Finds titles: in this isolate's memory, in its location, in KV. It never throws: with no title, a file is served all the same. */
export class TitleFinder {
  readonly #records: Records;
  readonly #shards: number;
  readonly #manifests: Manifests;
  readonly #memory = new TitleMemory();
  readonly #folders = new Lru<string, Folder>(FOLDER_MEMORY_BYTES);

  constructor({ records, settings, manifests }: { records: Records; settings: Settings; manifests: Manifests }) {
    this.#records = records;
    this.#shards = settings.LEDGER_SHARDS;
    this.#manifests = manifests;
  }

  /** Takes a title straight from the Ledger, which may be a minute ahead of KV, and shares it with the location. */
  remember(scope: StoreScope, { manifest, index }: Known): FoundTitle | undefined {
    if (!manifest.title) return undefined;
    this.#manifests.remember(scope, manifest);
    if (!this.#memory.get(manifest.version)) this.#records.shareIndex(scope, manifest.version, index);
    return this.#open(scope, manifest, index);
  }

  /** The title whose own playlist is `key`. */
  async byKey(scope: StoreScope, key: string): Promise<FoundTitle | undefined> {
    const manifest = await this.#manifests.find(scope, key).catch(() => undefined);
    if (!manifest?.title) return undefined;
    const open = this.#memory.get(manifest.version);
    if (open) return { manifest, state: manifest.title, open };
    const index = await this.#records.index(scope, manifest.version);
    return index && this.#open(scope, manifest, index);
  }

  /** The keys of the titles in memory that hold a file. */
  holders(file: string): string[] {
    const learned = this.#folders.get(folderOf(file))?.learned ?? [];
    return learned.filter(({ version }) => this.#memory.get(version)?.files.has(file)).map(({ key }) => key);
  }

  /** The title that holds a file. `likely` titles are tried first. */
  async holding(scope: StoreScope, file: string, likely: readonly (string | undefined)[] = []) {
    const tried = new Set<string | undefined>([undefined]);
    const firstOf = async (keys: readonly (string | undefined)[]): Promise<FoundTitle | undefined> => {
      for (const key of keys) {
        const found = tried.has(key) ? undefined : await this.byKey(scope, key as string);
        if (found?.open.files.has(file)) return found;
        tried.add(key);
      }
      return undefined;
    };
    const folder = folderOf(file);
    return (
      (await firstOf([...likely, ...this.holders(file)])) ??
      (await firstOf(candidatesIn(await this.#listedNear(scope, await nearName(folder)), file))) ??
      firstOf(candidatesIn(await this.#listed(scope, folder), file))
    );
  }

  #open(scope: StoreScope, manifest: Manifest, index: IndexRecord): FoundTitle | undefined {
    const { key, version, title: state } = manifest;
    if (!state || !index.title) return undefined;
    const isNew = !this.#memory.get(version);
    const open = this.#memory.remember(version, index.title);
    for (const [at, prefix] of open.files.prefixes().entries()) {
      const folder = folderOf(prefix);
      const others = this.#folders.get(folder)?.learned.filter((title) => title.key !== key) ?? [];
      this.#note(folder, { learned: [{ key, version }, ...others].slice(0, LEARNED_A_FOLDER) });
      if (isNew && at < SHARED_FOLDERS) scope.background(this.#listNear(scope, prefix, key));
    }
    return { manifest, state, open };
  }

  /** The titles that this location has opened in a folder. It only suggests where to look, so it cannot go stale. */
  async #listedNear(scope: StoreScope, name: string): Promise<FolderRecord> {
    return (await this.#records.near.read<FolderRecord>(scope, name)) ?? [];
  }

  async #listNear(scope: StoreScope, prefix: string, key: string): Promise<void> {
    const name = await nearName(folderOf(prefix));
    const listed = await this.#listedNear(scope, name);
    if (listed.some(([known, title]) => known === prefix && title === key)) return;
    await this.#records.near.write(scope, name, [[prefix, key], ...listed].slice(0, LEARNED_A_FOLDER), DAY_SECONDS);
  }

  async #listed(scope: StoreScope, folder: string): Promise<FolderRecord> {
    const held = this.#folders.get(folder);
    if (held && Date.now() - held.readAt < LISTED_MS) return held.listed;
    const names = await folderKeys(folder, this.#shards);
    const records = await this.#records.severalFromKv<FolderRecord>(scope, names).catch(() => undefined);
    const listed = records?.flat() ?? held?.listed ?? [];
    this.#note(folder, { listed, readAt: Date.now() });
    return listed;
  }

  #note(folder: string, news: Partial<Folder>): void {
    const entry = { listed: [], readAt: 0, learned: [], ...this.#folders.get(folder), ...news };
    this.#folders.set(folder, entry, (1 + entry.listed.length + entry.learned.length) * (150 + 2 * folder.length));
  }
}
