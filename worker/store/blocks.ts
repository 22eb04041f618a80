import { type Chunks, skip, streamChunks } from '../common/chunks.ts';
import { sha256, toHex } from '../common/digest.ts';
import { covers, type Extent, type Extents, intersect, subtract, totalBytes, union } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { compareVersion, type Description, type Identity } from '../origin/description.ts';
import { discard } from '../origin/origin.ts';
import { videoVersion } from './names.ts';
import type { NearCache, StoreScope } from './near-cache.ts';

export const BLOCK_BYTES = MiB;
const LABEL_HEADER = 'snapseek-block';
/** A block that probes have cut up further keeps only the latest extents. */
const MAX_EXTENTS = 16;

/** A file of a cached video. A purge gives the video a new version, which disowns every location's blocks. */
export interface BlockFile extends Identity {
  readonly key: string;
  readonly version: string;
}

/** Says what a block's body holds: these extents, end to end. */
export interface Label {
  readonly extents: Extents;
  readonly description: Description;
  /** When the origin last confirmed the description. */
  readonly checkedAt: number;
}

interface Block {
  readonly label: Label;
  readonly response: Response;
}

export const blockStart = (offset: number) => offset - (offset % BLOCK_BYTES);

/** Whether two descriptions are of the same bytes. Mirrors that have not been compared are not. */
export function isSameVersion(known: Identity, { size, validators }: Identity): boolean {
  return Object.entries(validators).some(
    ([origin, validator]) => validator && compareVersion(known, { origin, validator, size }, []) === 'same',
  );
}

/** The bytes that have passed through this location, in its Cache API. Each block has those of one aligned MiB. */
export class Blocks {
  readonly #near: NearCache;

  constructor(near: NearCache) {
    this.#near = near;
  }

  /** For a file that no manifest describes. */
  async labelAt(scope: StoreScope, file: Omit<BlockFile, keyof Identity>, offset: number): Promise<Label | undefined> {
    const block = await this.#match(scope, file, offset);
    if (block) discard(block.response);
    return block?.label;
  }

  /**
   * The run of `wanted` from its first byte, as far as two blocks have it. With no such run, `end` is where the next
   * one begins, if these blocks show that.
   */
  async open(scope: StoreScope, file: BlockFile, wanted: Extent): Promise<{ chunks?: Chunks; end: number }> {
    const offsets = [wanted.start, blockStart(wanted.start) + BLOCK_BYTES].filter((offset) => offset < wanted.end);
    const found = await Promise.all(offsets.map((offset) => this.#matchVersion(scope, file, offset)));
    const blocks = found.filter((block) => block !== undefined);
    const held = blocks.reduce<Extents>((all, { label }) => union(all, label.extents), []);
    const [run] = intersect(held, [wanted]);
    if (run?.start !== wanted.start) {
      for (const { response } of blocks) discard(response);
      return { end: run?.start ?? wanted.end };
    }
    const bodies = blocks.flatMap((block) => this.#bytesOf(block, run) ?? []);
    const chunks: Chunks = {
      async read(most) {
        const chunk = await bodies[0]?.read(most);
        if (bodies[0]?.left === 0) bodies.shift()?.cancel();
        return chunk;
      },
      cancel() {
        for (const body of bodies) body.cancel();
      },
    };
    return { chunks, end: run.end };
  }

  /** Adds the label's extents to their block. `bytes` begins at the file's offset `from`. */
  async keep(scope: StoreScope, file: BlockFile, label: Label, bytes: Uint8Array, from: number): Promise<boolean> {
    const parts = label.extents.map(({ start, end }) => ({ start, bytes: bytes.subarray(start - from, end - from) }));
    let { extents } = label;
    const whole = { start: blockStart(from), end: Math.min(file.size, blockStart(from) + BLOCK_BYTES) };
    // Two isolates that add to one block at once lose one addition, which costs only a later read of the origin.
    const old = covers(extents, [whole]) ? undefined : await this.#matchVersion(scope, file, from);
    if (old && (covers(old.label.extents, extents) || old.label.extents.length >= MAX_EXTENTS)) {
      discard(old.response);
      if (covers(old.label.extents, extents)) return true;
    } else if (old) {
      const body = await old.response.bytes().catch(() => undefined);
      for (const { start, end } of body?.length === totalBytes(old.label.extents)
        ? subtract(old.label.extents, extents)
        : []) {
        const at = placeOf(old.label, start);
        parts.push({ start, bytes: (body as Uint8Array).subarray(at, at + end - start) });
        extents = union(extents, [{ start, end }]);
      }
    }
    const inOrder = parts.sort((a, b) => a.start - b.start).map((part) => part.bytes);
    const headers = { [LABEL_HEADER]: encodeURIComponent(JSON.stringify({ ...label, extents })) };
    return this.#near.putParts(scope, await nameOf(file, from), inOrder, headers);
  }

  /** The block's share of a run. Frees a block that has none. */
  #bytesOf({ label, response }: Block, run: Extent) {
    const [part] = intersect(label.extents, [run]);
    if (!part || !response.body) return void discard(response);
    const before = placeOf(label, part.start);
    const body = streamChunks(response.body, before + part.end - part.start, this.#near.timeoutMs);
    let skipped: Promise<boolean> | undefined;
    return {
      left: part.end - part.start,
      async read(most?: number) {
        skipped ??= skip(body, before);
        const chunk = (await skipped) ? await body.read(most) : undefined;
        this.left -= chunk?.length ?? 0;
        return chunk;
      },
      cancel: body.cancel,
    };
  }

  async #matchVersion(scope: StoreScope, file: BlockFile, offset: number): Promise<Block | undefined> {
    const block = await this.#match(scope, file, offset);
    if (!block || isSameVersion(file, block.label.description)) return block;
    discard(block.response);
    return undefined;
  }

  async #match(scope: StoreScope, file: Omit<BlockFile, keyof Identity>, offset: number): Promise<Block | undefined> {
    const response = await this.#near.match(scope, await nameOf(file, offset));
    const text = response?.headers.get(LABEL_HEADER);
    return response && text ? { label: JSON.parse(decodeURIComponent(text)), response } : undefined;
  }
}

/** Where in a block's body a byte of the file lies. */
const placeOf = ({ extents }: Label, offset: number) => totalBytes(intersect(extents, [{ start: 0, end: offset }]));

async function nameOf({ key, version }: Omit<BlockFile, keyof Identity>, offset: number): Promise<string> {
  const file = toHex((await sha256(key)).subarray(0, 16));
  return `v1/block/${videoVersion(version)}/${file}/${Math.floor(offset / BLOCK_BYTES)}`;
}
