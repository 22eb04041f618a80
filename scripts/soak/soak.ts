import { setTimeout as sleep } from 'node:timers/promises';
import { type Random, seededRandom, weightedPicker } from '../../loadgen/random.ts';
import type { Row } from '../bench/benchmark.ts';
import { type Inspector, inspect, runtimeBytes } from '../stack/runtime.ts';
import type { SoakFile } from './catalogue.ts';
import { checkedRead, type Read } from './checked-read.ts';
import { CRASH, MISCHIEF, pick } from './mischief.ts';
import { REVALIDATE_SECONDS, type Stage, startStage } from './stage.ts';
import { count, judge, type Tally } from './tally.ts';

const LOCATIONS = 3;
const VIEWERS = 9;
const MEMORY_SAMPLES = 120;
/** A restart empties memory and would hide a leak, so the runtime is killed only in this first share of the run. */
const KILLING_SHARE = 0.3;
/** After a fault that shows, the edge may take this long to notice that it is over, or that a file has changed. */
const AFTERMATH_MS = 1000 * (REVALIDATE_SECONDS + 1);

export const SOAK_METHOD = `${VIEWERS} viewers in ${LOCATIONS} locations read at random and check every byte, while one fault follows another.
  [The command line](cli.md) lists the faults. The model is the standard one, except that KV's times are a tenth as long and
  the origin is 20 ms away. Memory is read through the V8 inspector, and the run's last quarter since the last kill is compared
  with its second.`;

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
  for (const isFinal of [false, true]) {
    const readAllIn = async (url: string) => {
      for (const { path, versions, current } of stage.files) {
        const allowed = isFinal ? versions.slice(current, current + 1) : versions;
        count(tally, await checkedRead(url + path, allowed, {}), !isFinal);
      }
    };
    await Promise.all(stage.edge.urls.map(readAllIn));
    await stage.edge.settle();
  }
  return { inR2: await stage.edge.bytesInR2(), counted: (await stage.edge.stats()).storedBytes };
}

/** Viewers in several locations read through the edge, checking every byte, while one fault follows another. */
export async function soak({ seconds, seed, onFault, onLog }: SoakOptions): Promise<Row[]> {
  const stage = await startStage(seededRandom(seed + 1), { locations: LOCATIONS, inspector: true, onLog });
  const tally: Tally = {
    ...{ reads: 0, cachedReads: 0, bytes: 0, excused: 0, mostInR2: 0 },
    ...{ failed: [], wrong: [], faults: [], isolates: [], runtime: [] },
  };
  const began = performance.now();
  const progress = () => (performance.now() - began) / (1000 * seconds);
  const pickFile = weightedPicker(stage.files.map(({ versions }) => versions.length ** 2));
  let excusedUntil = 0;

  async function view(location: number, random: Random) {
    while (progress() < 1) {
      const file = stage.files[pickFile(random)] as SoakFile;
      const asked = performance.now();
      const outcome = await checkedRead(stage.edge.urls[location] + file.path, file.versions, randomRead(file, random));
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
    const { edge } = stage;
    const inspectors = await Promise.all(
      [edge.objectIsolateName, ...edge.isolateNames].map((name) => inspect(edge, name)),
    );
    const liveMemory = async (inspector: Inspector) => {
      await inspector.collectGarbage();
      return inspector.memory();
    };
    while (progress() < 1) {
      tally.isolates.push(await Promise.all(inspectors.map(liveMemory)));
      tally.runtime.push(await runtimeBytes());
      await sleep((1000 * seconds) / MEMORY_SAMPLES);
    }
    for (const inspector of inspectors) inspector.close();
  }

  async function direct(random: Random) {
    await misbehave(random, KILLING_SHARE);
    await Promise.all([misbehave(random, 1), watchMemory()]);
  }

  try {
    const viewers = Array.from({ length: VIEWERS }, (_, viewer) =>
      view(viewer % LOCATIONS, seededRandom(seed + 2 + viewer)),
    );
    await Promise.all([direct(seededRandom(seed)), ...viewers]);
    return judge(tally, await checkAtRest(stage, tally));
  } finally {
    await stage.close();
  }
}
