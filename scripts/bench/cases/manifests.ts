import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Benchmark, Row } from '../benchmark.ts';

const HEAP_MB = 96;
const SEGMENTS = 59_000;
/** Just within the limit on a manifest's size. */
const FULL = 4_000_000;

const filled = (text: string) => text.repeat(FULL / text.length);
const listed = (entry: (at: number) => string) => Array.from({ length: SEGMENTS }, (_, at) => entry(at)).join('\n');
const playlist = (body: string) => `#EXTM3U\n#EXT-X-TARGETDURATION:2\n${body}\n#EXT-X-ENDLIST\n`;
const mpd = (body: string) =>
  `<MPD><Period><AdaptationSet mimeType="video/mp4"><Representation>${body}</Representation></AdaptationSet></Period></MPD>`;
const timeline = (media: string, runs: string) =>
  mpd(`<SegmentTemplate media="${media}"><SegmentTimeline>${runs}</SegmentTimeline></SegmentTemplate>`);

const LARGEST = {
  playlist: playlist(listed((at) => `#EXTINF:2.002,\nsegment_${at}.ts`)),
  MPD: mpd(`<SegmentList duration="2">${listed((at) => `<SegmentURL media="segment_${at}.m4s"/>`)}</SegmentList>`),
};

const PAST_LIMITS = [
  playlist(filled('#EXTINF:1,\na\n')),
  playlist(filled('/a\n')),
  playlist(`#EXT-X-KEY:/${filled('a=,')}`),
  mpd(filled('<a>')),
  mpd(filled('<a/>')),
  timeline('$Time$', '<S d="1" r="99999999999999"/>'),
  timeline('a'.repeat(4000), '<S d="1" r="50000"/>'),
];

const moduleUrl = (name: string) =>
  JSON.stringify(new URL(`../../../worker/titles/parse/${name}`, import.meta.url).href);

const PROGRAM = `
  const { loadTitle } = await import(${moduleUrl('load-title.ts')});
  const { readPlaylist } = await import(${moduleUrl('rewrite.ts')});
  const { EdgePaths } = await import(${moduleUrl('edge-paths.ts')});
  const text = (await import('node:fs')).readFileSync(process.argv[1], 'utf8');
  const paths = new EdgePaths([]);
  const before = process.cpuUsage();
  let refused = false;
  try {
    readPlaylist(text, paths);
    await loadTitle('/a', { text: async () => text, allows: () => true, resolve: paths.resolve });
  } catch (error) {
    if (error.name !== 'PlaylistError') throw error;
    refused = true;
  }
  console.log(JSON.stringify({ refused, ms: process.cpuUsage(before).user / 1000 }));`;

async function measure(dir: string, text: string, mustRefuse: boolean): Promise<number> {
  const path = join(dir, 'manifest');
  await writeFile(path, text);
  const flags = [`--max-old-space-size=${HEAP_MB}`, '--input-type=module', '--eval', PROGRAM, path];
  const { refused, ms } = JSON.parse((await promisify(execFile)(process.execPath, flags)).stdout);
  if (refused !== mustRefuse) throw new Error(`A manifest was ${refused ? 'refused' : 'accepted'} that should not be.`);
  return ms;
}

export default {
  title: 'Manifests at and past the limits',
  method:
    `A new Node process with its heap capped at ${HEAP_MB} MB reads each manifest twice, for rewriting and as a title. ` +
    `The ${PAST_LIMITS.length} that must be refused are up to 4 MB of entries, attributes or nesting, or short templates ` +
    'that stand for far more. Times are CPU time.',
  async run() {
    const dir = await mkdtemp(join(tmpdir(), 'snapseek-bench-'));
    try {
      const rows: Row[] = [];
      let largest = 0;
      for (const [name, text] of Object.entries(LARGEST)) {
        const ms = await measure(dir, text, false);
        largest = Math.max(largest, ms);
        rows.push({ measure: `Reading one ${name} of 59,000 segments`, result: `${Math.round(ms)} ms` });
      }
      let slowest = 0;
      for (const text of PAST_LIMITS) slowest = Math.max(slowest, await measure(dir, text, true));
      rows.push({
        measure: 'The slowest refusal against the slower of those',
        result: `${Math.round(slowest)} ms against ${Math.round(largest)} ms (${(slowest / largest).toFixed(2)})`,
        target: { text: 'at most 1', met: slowest <= largest },
      });
      return rows;
    } finally {
      await rm(dir, { recursive: true });
    }
  },
} satisfies Benchmark;
