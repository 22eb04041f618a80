import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Extent } from '../../worker/common/extent.ts';
import { CliError, EXIT_FAILED } from '../options.ts';
import { Heap } from './heap.ts';

const RUN_WEIGHT = 50_000;
/** A merge holds one block of each run. */
const BLOCKS_PER_RUN = 200;

const scratchFiles = new FinalizationRegistry(closeSync);

export const compareText = (a: string, b: string) => (a < b ? -1 : Number(a > b));

interface SorterOptions<T> {
  /** How many rows an item stands for; 1 if not given. */
  readonly weigh?: (item: T) => number;
  /** The weight that is sorted in memory at a time. */
  readonly runWeight?: number;
}

/**
 * A stable external merge sort of plain JSON items. Add them all, then iterate, as often as needed.
 * Its scratch file has no name once opened, so nothing is left behind however the process ends.
 */
export class Sorter<T> implements Iterable<T> {
  readonly #compare: (a: T, b: T) => number;
  readonly #weigh: (item: T) => number;
  readonly #runWeight: number;
  readonly #runs: Extent[][] = [];
  #held: T[] = [];
  #heldWeight = 0;
  #count = 0;
  #file: number | undefined;
  #fileSize = 0;

  constructor(compare: (a: T, b: T) => number, { weigh = () => 1, runWeight = RUN_WEIGHT }: SorterOptions<T> = {}) {
    this.#compare = compare;
    this.#weigh = weigh;
    this.#runWeight = runWeight;
  }

  get count(): number {
    return this.#count;
  }

  add(item: T): void {
    this.#count++;
    this.#held.push(item);
    this.#heldWeight += this.#weigh(item);
    if (this.#heldWeight >= this.#runWeight) this.#spill();
  }

  *[Symbol.iterator](): Generator<T> {
    const runs = [...this.#runs.map((blocks) => this.#readRun(blocks)), this.#held.sort(this.#compare).values()];
    const heads = new Heap<{ item: T; run: number }>((a, b) => this.#compare(a.item, b.item) || a.run - b.run);
    for (const [run, items] of runs.entries()) {
      const first = items.next();
      if (!first.done) heads.push({ item: first.value, run });
    }
    for (let head = heads.top; head; head = heads.top) {
      yield head.item;
      const next = (runs[head.run] as Iterator<T>).next();
      if (next.done) heads.pop();
      else heads.replaceTop({ item: next.value, run: head.run });
    }
  }

  #spill(): void {
    const items = this.#held.sort(this.#compare);
    const perBlock = Math.ceil(items.length / BLOCKS_PER_RUN);
    const blocks: Extent[] = [];
    for (let at = 0; at < items.length; at += perBlock) {
      blocks.push(this.#append(Buffer.from(JSON.stringify(items.slice(at, at + perBlock)))));
    }
    this.#runs.push(blocks);
    this.#held = [];
    this.#heldWeight = 0;
  }

  #append(bytes: Buffer): Extent {
    try {
      if (this.#file === undefined) {
        const path = join(tmpdir(), `snapseek-sort-${randomUUID()}`);
        this.#file = openSync(path, 'wx+', 0o600);
        scratchFiles.register(this, this.#file);
        unlinkSync(path);
      }
      writeFileSync(this.#file, bytes);
    } catch (error) {
      const cause = (error as Error).message;
      throw new CliError(`Cannot sort in ${tmpdir()} (${cause}). Set TMPDIR to a folder with room.`, EXIT_FAILED);
    }
    this.#fileSize += bytes.length;
    return { start: this.#fileSize - bytes.length, end: this.#fileSize };
  }

  *#readRun(blocks: readonly Extent[]): Generator<T> {
    for (const { start, end } of blocks) {
      const bytes = Buffer.allocUnsafe(end - start);
      readSync(this.#file as number, bytes, 0, bytes.length, start);
      yield* JSON.parse(bytes.toString()) as T[];
    }
  }
}
