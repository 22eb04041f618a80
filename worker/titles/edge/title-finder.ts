import type { Scope } from '../../common/calls.ts';
import { Lru } from '../../common/lru.ts';
import { MiB } from '../../common/units.ts';
import type { Known } from '../../ledger/ledger.ts';
import { folderOf } from '../../media/playlist-names.ts';
import type { Settings } from '../../settings.ts';
import type { StoreBindings } from '../../store/bindings.ts';
import { type IndexRecord, indexKey, type Manifest, type TitleState } from '../../store/manifest.ts';
import type { Manifests } from '../../store/manifests.ts';
import { StoreGuard } from '../../store/store-guard.ts';
import { candidatesIn } from '../ledger/folder-table.ts';
import { type FolderRecord, folderKeys, type OpenTitle, TitleMemory } from '../records.ts';

const FOLDER_MEMORY_BYTES = 2 * MiB;
/** How long a folder's record is believed when it does not lead to a file's title. */
const FOLDER_FRESH_MS = 2000;
const KV_CACHE_SECONDS = 30;
const LEARNED_A_FOLDER = 64;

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

/** Finds titles from KV, through this isolate's memory. It never throws: with no title, a file is served all the same. */
export class TitleFinder {
  readonly #kv: KVNamespace;
  readonly #guard: StoreGuard;
  readonly #shards: number;
  readonly #manifests: Manifests;
  readonly #memory = new TitleMemory();
  readonly #folders = new Lru<string, Folder>(FOLDER_MEMORY_BYTES);

  constructor({ env, settings, manifests }: { env: StoreBindings; settings: Settings; manifests: Manifests }) {
    this.#kv = env.MANIFESTS;
    this.#guard = new StoreGuard('kv', settings.STORAGE_TIMEOUT);
    this.#shards = settings.LEDGER_SHARDS;
    this.#manifests = manifests;
  }

  /** Takes a title straight from the Ledger, which may be a minute ahead of KV. */
  remember({ manifest, index }: Known): FoundTitle | undefined {
    const { key, version, title: state } = manifest;
    if (!state || !index.title) return undefined;
    this.#manifests.remember(manifest);
    const open = this.#memory.remember(version, index.title);
    for (const folder of open.files.prefixes().map(folderOf)) {
      const others = this.#folders.get(folder)?.learned.filter((title) => title.key !== key) ?? [];
      this.#note(folder, { learned: [{ key, version }, ...others].slice(0, LEARNED_A_FOLDER) });
    }
    return { manifest, state, open };
  }

  /** The title whose own manifest is `key`. */
  async byKey(scope: Scope, key: string): Promise<FoundTitle | undefined> {
    const manifest = await this.#manifests.find(scope, key).catch(() => undefined);
    if (!manifest?.title) return undefined;
    const open = this.#memory.get(manifest.version);
    if (open) return { manifest, state: manifest.title, open };
    const read = () =>
      this.#kv.get<IndexRecord>(indexKey(manifest.version), { type: 'json', cacheTtl: KV_CACHE_SECONDS });
    const index = await this.#guard.call(scope.calls, read).catch(() => null);
    return index ? this.remember({ manifest, index }) : undefined;
  }

  /** The keys of the titles in memory that hold a file. */
  holders(file: string): string[] {
    const learned = this.#folders.get(folderOf(file))?.learned ?? [];
    return learned.filter(({ version }) => this.#memory.get(version)?.files.has(file)).map(({ key }) => key);
  }

  /** The title that holds a file. `likely` titles are tried first. */
  async holding(scope: Scope, file: string, likely: readonly (string | undefined)[]): Promise<FoundTitle | undefined> {
    const tried = new Set<string | undefined>([undefined]);
    const firstOf = async (keys: readonly (string | undefined)[]) => {
      for (const key of keys) {
        const found = tried.has(key) ? undefined : await this.byKey(scope, key as string);
        if (found?.open.files.has(file)) return found;
        tried.add(key);
      }
      return undefined;
    };
    return (
      (await firstOf([...likely, ...this.holders(file)])) ??
      firstOf(candidatesIn(await this.#listed(scope, folderOf(file)), file))
    );
  }

  async #listed(scope: Scope, folder: string): Promise<FolderRecord> {
    const held = this.#folders.get(folder);
    if (held && Date.now() - held.readAt < FOLDER_FRESH_MS) return held.listed;
    const names = await folderKeys(folder, this.#shards);
    const read = () => this.#kv.get<FolderRecord>(names, { type: 'json', cacheTtl: KV_CACHE_SECONDS });
    const records = await this.#guard.call(scope.calls, read).catch(() => undefined);
    const listed = records ? [...records.values()].flatMap((record) => record ?? []) : (held?.listed ?? []);
    this.#note(folder, { listed, readAt: Date.now() });
    return listed;
  }

  #note(folder: string, news: Partial<Folder>): void {
    const entry = { listed: [], readAt: 0, learned: [], ...this.#folders.get(folder), ...news };
    this.#folders.set(folder, entry, (1 + entry.listed.length + entry.learned.length) * (150 + 2 * folder.length));
  }
}
