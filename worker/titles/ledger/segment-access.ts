import type { Calls } from '../../common/calls.ts';
import { Lru } from '../../common/lru.ts';
import { tokenOf, withToken } from '../../common/token.ts';
import { MiB } from '../../common/units.ts';
import type { FileRecord } from '../../ledger/files.ts';
import type { PassingBytes } from '../../ledger/passing-bytes.ts';
import { PlaylistError } from '../parse/title.ts';
import { readSources } from './reading.ts';
import { describeFile, type ReadingServices, type Seen } from './title-reader.ts';

const MEMORY_BYTES = 8 * MiB;
/** After a refusal the playlists are read again for newer tokens, but by one path no more often than this. */
const READ_AGAIN_MS = 60_000;

type Sources = ReadonlyMap<string, string>;

interface Reading {
  /** The title's path that it was read by. */
  readonly source: string;
  readonly at: number;
  readonly sources: Promise<Sources>;
}

/** Asks the origin about titles' segments. Each may have a token of its own, and those are too many to store. */
export class SegmentAccess {
  readonly #services: ReadingServices & { readonly passing: PassingBytes };
  readonly #readings = new Lru<string, Reading>(MEMORY_BYTES);

  constructor(services: ReadingServices & { readonly passing: PassingBytes }) {
    this.#services = services;
  }

  remember({ version, source }: Pick<FileRecord, 'version' | 'source'>, sources: Sources): void {
    let bytes = 1000;
    for (const [key, path] of sources) bytes += 100 + key.length + path.length;
    const reading = { source, at: Date.now(), sources: Promise.resolve(sources) };
    this.#readings.set(version, reading, Math.min(bytes, MEMORY_BYTES));
  }

  /** Throws a PlaylistError if the file cannot be cached, or an OriginError. */
  async describe(calls: Calls, title: FileRecord, key: string): Promise<Seen> {
    if (!title.title?.guardsSegments) {
      const passed = this.#services.passing.describe(key);
      return passed && !passed.withToken ? { ...passed, source: key } : describeFile(this.#services, calls, key);
    }
    const reading = this.#readings.get(title.version) ?? this.#read(calls, title);
    return this.#describeBy(reading, calls, title, key).catch((error) => {
      const isOutdated = reading.source !== title.source || Date.now() - reading.at > READ_AGAIN_MS;
      if (!(error instanceof PlaylistError) || !isOutdated) throw error;
      const latest = this.#readings.get(title.version);
      return this.#describeBy(latest && latest !== reading ? latest : this.#read(calls, title), calls, title, key);
    });
  }

  async #describeBy({ sources }: Reading, calls: Calls, title: FileRecord, key: string): Promise<Seen> {
    const token = tokenOf(title.source, this.#services.settings.IGNORE_QUERY);
    return describeFile(this.#services, calls, (await sources).get(key) ?? withToken(key, token));
  }

  #read(calls: Calls, title: FileRecord): Reading {
    const sources = readSources(this.#services, calls, title.source);
    const reading = { source: title.source, at: Date.now(), sources };
    this.#readings.set(title.version, reading, 1000);
    sources.then(
      (read) => this.remember(title, read),
      // A refusal stands for a while, and a fault of the origin does not.
      (error) => error instanceof PlaylistError || this.#readings.delete(title.version),
    );
    return reading;
  }
}
