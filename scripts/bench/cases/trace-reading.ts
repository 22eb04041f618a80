import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { seededRandom } from '../../../loadgen/random.ts';
import { writeFolder } from '../../../loadgen/trace/folder.ts';
import { counted } from '../../../loadgen/trace/input/limits.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark, Row } from '../benchmark.ts';

const SMALL = 250_000;
const LARGE = 1_000_000;
const HEAP_MB = 96;
const MAX_GROWTH = 1.5;
const EVENTS_A_SESSION = 14;
const LOGGED_VIDEO = { duration: 3600, size: 675e6, interval: 2 };

const moduleUrl = (path: string) => JSON.stringify(new URL(`../../../${path}`, import.meta.url).href);

/** Each sets `workload` from the file in `path`. */
const READERS = {
  table: `const workload = await (await import(${moduleUrl('loadgen/trace/read-trace.ts')})).readTrace(path);`,
  log: `const { importLogs } = await import(${moduleUrl('loadgen/trace/logs/import-logs.ts')});
    const index = (await import(${moduleUrl('worker/media/even-index.ts')})).evenIndex(${JSON.stringify(LOGGED_VIDEO)});
    const { workload } = await importLogs([path], { media: { index: async () => ({ index }) } });`,
};

/** Reads in a process of its own, which fails if it needs more than the heap allowed. */
async function measure(reader: string, path: string): Promise<{ seconds: number; peakMB: number }> {
  const program = `const path = process.argv[1]; ${reader}
    for (const _ of workload.sessions);
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    console.log(JSON.stringify({ seconds: (userCPUTime + systemCPUTime) / 1e6, peakMB: maxRSS / 1000 }));`;
  const flags = [`--max-old-space-size=${HEAP_MB}`, '--input-type=module', '--eval', program, path];
  return JSON.parse((await promisify(execFile)(process.execPath, flags)).stdout);
}

function shuffled(lines: readonly string[]): string {
  const random = seededRandom(1);
  const keyed = lines.map((line) => ({ line, key: random() })).sort((a, b) => a.key - b.key);
  return keyed.map(({ line }) => line).join('\n');
}

/** The request that a browser would make for a row. */
function asRequest(row: string): string {
  const [t, session, video, , from, to] = row.split(',');
  const { duration, size } = LOGGED_VIDEO;
  const start = Math.floor((Number(to || from) / duration) * (size - 1));
  const request = `"GET /${video}.mp4 HTTP/1.1" 206 2000000 "-" "Player/${session}"`;
  const ended = (1.8e9 + Number(t)).toFixed(3);
  return `203.0.113.5 - - [15/Jan/2027:08:00:00 +0000] ${request} ${ended} 0.500 "bytes ${start}-${size - 1}/${size}"`;
}

export default {
  title: 'Reading large traces and logs',
  method:
    `The first ${counted(SMALL)} and ${counted(LARGE)} events of a generated workload are shuffled, and saved as a table ` +
    `and as an nginx log. A new process with its heap capped at ${HEAP_MB} MB reads each into sessions. Times are CPU time.`,
  async run() {
    const dir = await mkdtemp(join(tmpdir(), 'snapseek-bench-'));
    try {
      writeFolder(dir, generateWorkload({ sessions: Math.ceil(LARGE / EVENTS_A_SESSION) }), {});
      const [header, ...events] = (await readFile(join(dir, 'events.csv'), 'utf8')).trim().split('\n');
      if (events.length < LARGE) throw new Error('The workload has too few events.');
      const rows: Row[] = [];
      for (const [kind, reader] of Object.entries(READERS)) {
        const read = async (count: number) => {
          const lines = events.slice(0, count);
          await writeFile(
            join(dir, kind),
            kind === 'log' ? shuffled(lines.map(asRequest)) : `${header}\n${shuffled(lines)}`,
          );
          return measure(reader, join(dir, kind));
        };
        const [small, large] = [await read(SMALL), await read(LARGE)];
        const perRow = large.seconds / LARGE / (small.seconds / SMALL);
        const growth = large.peakMB / small.peakMB;
        const within = (ratio: number) => ({ text: `at most ${MAX_GROWTH}`, met: ratio <= MAX_GROWTH });
        rows.push(
          {
            measure: `An unsorted ${kind} of a million rows against a quarter: time for each row`,
            result: `${large.seconds.toFixed(1)} s against ${small.seconds.toFixed(1)} s in all (${perRow.toFixed(2)})`,
            target: within(perRow),
          },
          {
            measure: `The same ${kind}s: peak memory of the process`,
            result: `${Math.round(large.peakMB)} MB against ${Math.round(small.peakMB)} MB (${growth.toFixed(2)})`,
            target: within(growth),
          },
        );
      }
      return rows;
    } finally {
      await rm(dir, { recursive: true });
    }
  },
} satisfies Benchmark;
