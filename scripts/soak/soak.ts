import { setTimeout as sleep } from 'node:timers/promises';
import { type Random, seededRandom, weightedPicker } from '../../loadgen/random.ts';
import type { Row } from '../bench/benchmark.ts';
import { inspect, runtimeBytes } from '../stack/runtime.ts';
import type { SoakFile } from './catalogue.ts';
import { checkedRead, type Read } from './checked-read.ts';
import { CRASH, MISCHIEF, pick } from './mischief.ts';
import { REVALIDATE_SECONDS, type Stage, startStage } from './stage.ts';
import { count, judge, type Tally } from './tally.ts';

const VIEWERS = 6;
/** A restart empties memory and would hide a leak, so the runtime is killed only in this first share of the run. */
const KILLING_SHARE = 0.3;
/** After a fault that shows, the edge may take this long to notice that it is over, or that a file has changed. */
const AFTERMATH_MS = 1000 * (REVALIDATE_SECONDS + 1);

export interface SoakOptions {
  readonly seconds: number;
  readonly seed: number;
  readonly onFault: (name: string, tally: Tally) => void;
  readonly onLog?: ((message: string) => void) | undefined;
}

function randomRead({ versions }: SoakFile, random: Random): Read {
  const viewer = `viewer-${Math.floor(random() * 1000)}`;
  const first = random() < 0.3 ? 0 : Math.floor(random() * Math.min(...versions.map(({ length }) => length)));
  const amount = Math.floor(random() ** 3 * 3e6);
  const kind = random();
  if (kind < 0.05) return { viewer };
  return kind < 0.5
    ? { viewer, range: { first }, leaveAfter: amount }
    : { viewer, range: { first, last: first + amount } };
}

/** Once the faults are over and every copy is due for revalidation, only a file's present version is right. */
async function checkAtRest(stage: Stage, tally: Tally) {
  await sleep(AFTERMATH_MS);
  for (const { path, versions, current } of stage.files) {
    const read = (allowed: readonly Buffer[]) => checkedRead(stage.edge.url + path, allowed, {});
    count(tally, await read(versions), true);
    await stage.edge.settle();
    count(tally, await read(versions.slice(current, current + 1)), false);
  }
  await stage.edge.settle();
  return { inR2: await stage.edge.bytesInR2(), counted: (await stage.edge.stats()).storedBytes };
}

/** Viewers read through the edge, checking every byte, while one fault follows another. */
export async function soak({ seconds, seed, onFault, onLog }: SoakOptions): Promise<Row[]> {
  const stage = await startStage(seededRandom(seed + 1), { onLog });
  const tally: Tally = {
    ...{ reads: 0, cachedReads: 0, bytes: 0, excused: 0, mostInR2: 0 },
    ...{ failed: [], wrong: [], faults: [], isolate: [], runtime: [] },
  };
  const began = performance.now();
  const progress = () => (performance.now() - began) / (1000 * seconds);
  const pickFile = weightedPicker(stage.files.map(({ versions }) => versions.length ** 2));
  let excusedUntil = 0;

  async function view(random: Random) {
    while (progress() < 1) {
      const file = stage.files[pickFile(random)] as SoakFile;
      const asked = performance.now();
      const outcome = await checkedRead(stage.edge.url + file.path, file.versions, randomRead(file, random));
      count(tally, outcome, asked < excusedUntil);
      await sleep(100 * random());
    }
  }

  async function misbehave(random: Random, until: number) {
    for (let turn = 0; progress() < until; turn++) {
      await sleep(2000 * random());
      const mischief = until < 1 && turn % 3 === 1 ? CRASH : pick(MISCHIEF, random);
      // A fault of storage must not hide behind the last fault's excuse.
      if (!mischief.shows) await sleep(Math.max(0, excusedUntil - performance.now()));
      tally.faults.push(mischief.name);
      onFault(mischief.name, tally);
      if (mischief.shows) excusedUntil = Number.POSITIVE_INFINITY;
      await mischief.do(stage, random);
      if (mischief.shows) excusedUntil = performance.now() + AFTERMATH_MS;
      tally.mostInR2 = Math.max(tally.mostInR2, await stage.edge.bytesInR2());
    }
  }

  async function watchMemory() {
    const inspector = await inspect(stage.edge);
    while (progress() < 1) {
      tally.isolate.push(await inspector.isolateBytes());
      tally.runtime.push(await runtimeBytes());
      await sleep(1000);
    }
    inspector.close();
  }

  async function direct(random: Random) {
    await misbehave(random, KILLING_SHARE);
    await Promise.all([misbehave(random, 1), watchMemory()]);
  }

  try {
    const viewers = Array.from({ length: VIEWERS }, (_, viewer) => view(seededRandom(seed + 2 + viewer)));
    await Promise.all([direct(seededRandom(seed)), ...viewers]);
    return judge(tally, await checkAtRest(stage, tally));
  } finally {
    await stage.close();
  }
}
