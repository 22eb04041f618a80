import { hash } from 'node:crypto';
import { CliError } from '../../../loadgen/options.ts';
import type { CatalogueEntry } from '../../../loadgen/trace/trace.ts';
import { decodePath, type Library, type Resource } from '../resource.ts';
import { makeLoop } from './loop.ts';
import { makeTsLoop, masterOf, titleFile } from './looped-hls.ts';
import { loopedMp4 } from './looped-mp4.ts';
import { literal, type Span } from './span.ts';

/** The real encodings, best first. A video uses the best that leaves it some room for padding. */
const LOOP_BITRATES = [1_200_000, 300_000, 60_000];
const ROOM = 1.2;
const MIN_BITRATE = 100_000;
const MAX_BITRATE = 200_000_000;
/** The headers count audio samples in 32 bits. */
const MAX_SECONDS = 86_400;
/** Fixed, so that an edge's kept pieces stay good when the origin restarts. */
const MODIFIED = new Date('2024-01-01T00:00:00Z');

/** Where the test origin serves a catalogue's video. */
export function cataloguePath(video: string): string {
  return video.startsWith('/') ? video : `/${encodeURIComponent(video)}.mp4`;
}

/** Gives the resource at a path that its entry has claimed. */
type Maker = (path: string) => Resource | undefined;

/** Does `make` once for each bitrate. */
function eachOnce<Made>(make: (bitrate: number) => Promise<Made>): (bitrate: number) => Promise<Made> {
  const made = new Map<number, Promise<Made>>();
  return (bitrate) => made.get(bitrate) ?? (made.set(bitrate, make(bitrate)).get(bitrate) as Promise<Made>);
}

/** Every entry as a playable MP4, or HLS title if it is named `.m3u8`, that takes no disk; and their list as `/videos.csv`. */
export async function catalogueLibrary(entries: readonly CatalogueEntry[]): Promise<Library> {
  const [mp4Loop, tsLoop] = [eachOnce(versionedLoop), eachOnce(makeTsLoop)];

  async function makerOf(entry: CatalogueEntry, ownPath: string): Promise<Maker> {
    const shape = `${entry.duration} ${entry.bitrate}`;
    if (!ownPath.endsWith('.m3u8')) {
      const { loop, version } = await mp4Loop(loopBitrate(entry));
      return (path) => resource(loopedMp4(loop, entry), 'video/mp4', `${path} ${shape} ${version}`);
    }
    const loop = await tsLoop(loopBitrate(entry));
    return (path) => {
      const file = titleFile(loop, entry, ownPath, path);
      return file && resource(file.span, file.type, `${path} ${shape} ${loop.version}`);
    };
  }

  const makers = new Map<string, Maker>();
  for (const entry of entries) {
    const path = decodePath(cataloguePath(entry.video));
    if (path === undefined) throw new CliError(`The catalogue's ${entry.video} is not a well-encoded path.`);
    if (makers.has(path)) throw new CliError(`The catalogue has two videos at ${path}.`);
    makers.set(path, await makerOf(entry, path));
  }

  const rows = entries.map(
    ({ video, duration, bitrate }) => `"${cataloguePath(video).replaceAll('"', '""')}",${duration},${bitrate}\n`,
  );
  const list = `video,duration_s,bitrate\n${rows.join('')}`;
  const listing = resource(literal(Buffer.from(list)), 'text/csv; charset=utf-8', hash('sha1', list));
  return async (path) => (path === '/videos.csv' ? listing : (makers.get(path) ?? makers.get(masterOf(path)))?.(path));
}

function loopBitrate({ video, duration, bitrate }: CatalogueEntry): number {
  const rung = LOOP_BITRATES.find((candidate) => candidate * ROOM <= bitrate);
  if (!rung || bitrate < MIN_BITRATE || bitrate > MAX_BITRATE) {
    throw new CliError(`The bitrate of ${video} is ${bitrate} bit/s; the test origin takes 100kbps to 200Mbps.`);
  }
  if (!(duration > 0 && duration <= MAX_SECONDS)) {
    throw new CliError(`The duration of ${video} is ${duration} s; the test origin takes videos of up to 24 hours.`);
  }
  return rung;
}

async function versionedLoop(bitrate: number) {
  const loop = await makeLoop(bitrate);
  return { loop, version: hash('sha1', Buffer.concat([...loop.video.samples, ...loop.audio.samples])) };
}

function resource(span: Span, type: string, version: string): Resource {
  return {
    size: span.size,
    type,
    version,
    modified: MODIFIED,
    read(start, end) {
      const bytes = Buffer.allocUnsafe(end - start);
      span.copyTo(bytes, start);
      return bytes;
    },
  };
}
