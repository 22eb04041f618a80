import type { FileRecord } from '../../ledger/files.ts';
import type { PluginServices } from '../../ledger/services.ts';
import type { PackedTitle } from '../../media/title-index.ts';
import type { TitleState } from '../../store/manifest.ts';
import { type OpenTitle, TitleMemory } from '../records.ts';

/** A title as the Ledger has it at one moment. */
export interface HeldTitle {
  /** That of its own playlist. */
  readonly record: FileRecord;
  readonly state: TitleState;
  readonly open: OpenTitle;
}

/** Opens the Ledger's titles by key. */
export class HeldTitles {
  readonly #services: Pick<PluginServices, 'files' | 'videos'>;
  readonly #memory = new TitleMemory();

  constructor(services: Pick<PluginServices, 'files' | 'videos'>) {
    this.#services = services;
  }

  get(key: string): HeldTitle | undefined {
    const { files, videos } = this.#services;
    const record = files.get(key)?.record;
    if (!record?.title) return undefined;
    const { version } = record;
    const open =
      this.#memory.get(version) ?? this.#memory.remember(version, videos.indexRecord(version).title as PackedTitle);
    return { record, state: record.title, open };
  }
}
