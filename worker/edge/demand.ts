import type { Extent } from '../common/extent.ts';
import { weightOf } from '../common/lru.ts';
import { sleep } from '../common/timing.ts';
import { KiB, MiB } from '../common/units.ts';
import type { Opened } from '../ledger/events.ts';
import { isSameVersion } from '../store/blocks.ts';
import type { Manifest } from '../store/manifest.ts';
import { type Cmcd, readCmcd } from './cmcd.ts';
import type { ServedFile } from './served-file.ts';
import type { Visit } from './visit.ts';

/** A shorter read is a probe, such as Safari's two bytes. */
const LEAST_PLAY_BYTES = KiB;
/** A long reply tells the Ledger of its progress this often. */
const REPORT_BYTES = 4 * MiB;
/** A reply that is still open after this has a viewer who has stayed. */
const STAYED_MS = 500;

/** Follows one reply. */
export interface Viewing {
  /** Whether the reply is a start or a seek. */
  readonly isPlay: boolean;
  /** The cached video that the file is, or belongs to. For a cold one it waits on the Ledger. */
  video(): Promise<Manifest | undefined>;
  /** As in `CaptureOptions`. */
  isGuarded?: () => boolean;
  /** The first bytes have been sent. The cache has them up to `keptUntil`. */
  began(opened: Opened, keptUntil: number): void;
  /** The viewer has been sent all before `position`. The latest bytes may have been `offered` to the Ledger. */
  reached(position: number, offered: boolean): void;
  ended(): void;
}

/** Learns demand from a reply that is about to begin. */
export type DemandObserver = (visit: Visit, file: ServedFile, extent: Extent) => Viewing | undefined;

/** Stays in this isolate's memory: it is never stored or logged. */
export function viewerOf({ request, url }: Visit, cmcd: Cmcd = readCmcd(request.headers, url)): string {
  const { headers } = request;
  return cmcd.sessionId ?? `${headers.get('cf-connecting-ip')} ${headers.get('user-agent')}`;
}

/** What every demand event says of its file. */
export function subjectOf({ key, source }: Visit, version: string | undefined) {
  return { key, source: source === key ? undefined : source, version };
}

/** For a video that is one file: its ranges show where viewers start, seek and watch. */
export const observeFile: DemandObserver = (visit, file, extent) => {
  if (extent.end - extent.start < Math.min(LEAST_PLAY_BYTES, file.size)) return undefined;
  const { edge, key, begunAt } = visit;
  const { viewers, audience, reporter, manifests, prefetcher } = edge;
  const subject = subjectOf(visit, file.version);
  const cmcd = readCmcd(visit.request.headers, visit.url);
  const id = `${viewerOf(visit, cmcd)} ${key}`;
  const wasAnnounced = viewers.isAnnounced(id, begunAt);
  const { cursor, ...reading } = viewers.read(id, extent.start, file, Date.now());
  const isAnnouncedRead = wasAnnounced && !viewers.isAnnounced(id, begunAt);
  const isPlay = reading.isPlay && cmcd.pace !== 'steady';
  const isStart = extent.start === 0;
  const sample = edge.sampler.sample(visit, id, key, 'bytes');

  let hasEnded = false;
  let known: Promise<Manifest | undefined> | undefined;
  const video = () => {
    const manifest = manifests.inMemory(key);
    known ??= manifest ? Promise.resolve(manifest) : reporter.askFor(visit, key);
    return known;
  };
  const bringNear = async () => {
    const manifest = await video();
    // The origin has just sent other bytes than those that are cached, so the next viewer has it checked.
    if (
      manifest &&
      file.version === undefined &&
      !file.viewerHeaders &&
      visit.source === key &&
      !isSameVersion(manifest, file)
    ) {
      edge.changes.set(key, Date.now(), weightOf(key));
    }
    const first = manifest && prefetcher.bring(visit, manifest, isStart ? 'first' : 'all');
    if (!manifest || !first || !isStart) return;
    await Promise.all([first.done, sleep(begunAt + STAYED_MS - Date.now())]);
    if (!hasEnded) prefetcher.bring(visit, manifest, 'all');
  };

  let reported = extent.start;
  const report = () => {
    const watched = { start: reported, end: cursor.position };
    if (watched.end > watched.start) reporter.add(visit, { ...subject, type: 'watched', extent: watched });
    reported = cursor.position;
  };
  return {
    isPlay,
    video,
    began(opened, keptUntil) {
      if (isPlay) sample?.played(extent.start);
      if (isPlay || isAnnouncedRead) {
        const isRepeat = audience.isRepeat(visit.request, key, id, isStart);
        const read = { ...subject, offset: extent.start, opened, isRepeat };
        reporter.add(visit, isPlay ? { ...read, type: 'read', keptUntil } : { ...read, type: 'announced', isStart });
      }
      if (isPlay || file.version !== undefined) visit.background(bringNear());
    },
    reached(position, offered) {
      if (offered) report();
      audience.sent(visit.request, key, Math.max(0, position - cursor.position));
      cursor.position = position;
      if (offered) reported = position;
      else if (position - reported >= REPORT_BYTES) report();
    },
    ended() {
      hasEnded = true;
      cursor.complete = cursor.position === extent.end;
      cursor.endedAt = Date.now();
      sample?.sent(extent.start, cursor.position);
      report();
    },
  };
};
