import { Lru, weightOf } from '../common/lru.ts';
import { Pacer } from '../common/pacer.ts';
import { KV_REWRITES } from '../common/paces.ts';
import { type KeptFile, MANIFEST_FORMAT, type Manifest, type Piece, type TitleContents } from '../store/manifest.ts';
import type { Database } from './database.ts';
import { SEEK_BINS } from './demand.ts';
import type { Files, StoredFile } from './files.ts';
import type { StoredPack } from './holdings.ts';
import type { Outbox } from './outbox.ts';
import type { PackTable } from './pack-table.ts';
import type { TitleSeam } from './title-seam.ts';

const REMEMBERED_REVISIONS = 20_000;
const REMEMBERED_PIECES = 20_000;
/** The seeks that each hundredth of a video is presumed to get, beside those that were seen. */
const PRESUMED_SEEKS = 1;

export interface PublisherServices {
  readonly db: Database;
  readonly files: Files;
  readonly packs: PackTable;
  readonly outbox: Outbox;
  titles(): TitleSeam;
}

/** Prefixes first: those that open the video, and then by the seeks that land in them. */
function likeliestFirst(packs: readonly StoredPack[], seeks: readonly number[]): StoredPack[] {
  const prefixes = packs.filter((pack) => pack.prefixes).sort((a, b) => a.place - b.place);
  const worths = prefixes.map((pack, at) => {
    if (pack.place === 0) return { pack, worth: Number.MAX_VALUE };
    const first = Math.floor(pack.place * SEEK_BINS);
    const bins = Math.max(1, Math.ceil((prefixes[at + 1]?.place ?? 1) * SEEK_BINS) - first);
    const seen = seeks.slice(first, first + bins).reduce((sum, count) => sum + count, 0);
    return { pack, worth: PRESUMED_SEEKS + seen / bins };
  });
  const ranked = worths.sort((a, b) => b.worth - a.worth).map(({ pack }) => pack);
  return [...ranked, ...packs.filter((pack) => !pack.prefixes)];
}

function contentsOf(files: readonly StoredFile[], piecesOf: (file: StoredFile) => Piece[]): TitleContents {
  const common = Object.entries(files[0]?.record.headers ?? {}).filter(([name, value]) =>
    files.every(({ record }) => record.headers[name] === value),
  );
  const headers = Object.fromEntries(common);
  const kept = files.map((file): [string, KeptFile] => {
    const { key, version, size, validators, freshness, checkedAt, outline, guarded, unvetted } = file.record;
    const own = Object.fromEntries(Object.entries(file.record.headers).filter(([name]) => !(name in headers)));
    const rare = { ...(outline && { outline }), ...(guarded && { guarded }), ...(unvetted && { unvetted }) };
    return [key, { version, size, validators, freshness, checkedAt, ...rare, headers: own, pieces: piecesOf(file) }];
  });
  return { headers, files: Object.fromEntries(kept) };
}

/** Makes each video's manifest, and has it written to KV. */
export class Publisher {
  readonly #services: PublisherServices;
  readonly #rewrites = new Pacer(KV_REWRITES.burst, KV_REWRITES.intervalMs);
  readonly #revisions = new Lru<string, number>(REMEMBERED_REVISIONS);
  readonly #manifests = new Lru<string, Manifest>(REMEMBERED_PIECES);

  constructor(services: PublisherServices) {
    this.#services = services;
  }

  /** Undefined unless the key is a video's own. */
  manifestOf(video: string): Manifest | undefined {
    const own = this.#services.files.get(video);
    if (own?.video !== video) return undefined;
    const revision = this.revisionOf(video);
    const known = this.#manifests.get(video);
    if (known?.revision === revision && known.version === own.record.version) return known;
    const manifest = this.#render(own, revision);
    const files = Object.keys(manifest.contents?.files ?? {}).length;
    this.#manifests.set(video, manifest, 20 + manifest.pieces.length + 5 * files);
    return manifest;
  }

  /** A video that has not changed since this object woke gets a new revision, as nothing says what Workers have. */
  revisionOf(video: string): number {
    return this.#revisions.get(video) ?? this.revise(video);
  }

  /** What the video's manifest says has changed. Workers that report on it get the new one. */
  revise(video: string): number {
    const revision = Math.max(Date.now(), (this.#revisions.get(video) ?? 0) + 1);
    this.#revisions.set(video, revision, weightOf(video));
    return revision;
  }

  /** Has KV get the manifest too: at once if it is the video's first, and otherwise at the pace. */
  publish(video: string): void {
    const { files, outbox } = this.#services;
    const own = files.get(video);
    if (own?.video !== video) return;
    const { name } = own.record;
    const atOnce = own.publishedAt === 0;
    const at = atOnce ? Date.now() : outbox.holds(name) ? Number.MAX_SAFE_INTEGER : this.#rewrites.book(Date.now());
    outbox.putManifest(name, video, at);
    files.markPublished(video);
  }

  #render(own: StoredFile, revision: number): Manifest {
    const { db, files, packs, titles } = this.#services;
    const { name, source, fingerprint, ...shown } = own.record;
    const others = shown.title ? files.claimedBy(own.video).filter(({ record }) => record.key !== shown.key) : [];
    const heldOf = ({ video, record }: StoredFile) => packs.of(video).pieces(record.version);
    const used = new Map([own, ...others].flatMap(heldOf).map(({ pack }) => [pack.key, pack]));
    const seeks = db.first<{ seeks: string }>('SELECT seeks FROM videos WHERE key = ?', own.video)?.seeks;
    const ordered = likeliestFirst([...used.values()], JSON.parse(seeks ?? '[]'));
    const numbers = new Map(ordered.map(({ key }, at) => [key, at]));
    const piecesOf = (file: StoredFile) =>
      heldOf(file).map((piece) => ({ ...piece, pack: numbers.get(piece.pack.key) as number }));
    return {
      format: MANIFEST_FORMAT,
      ...shown,
      revision,
      pieces: piecesOf(own),
      packs: ordered.map(({ key, bytes, prefixes }) => ({ key, bytes, prefixes })),
      filling: files.areDue(own.video, true) || titles().isFilling(own.video),
      ...(shown.title && { contents: contentsOf(others, piecesOf) }),
    };
  }
}
