import type { Extent } from '../common/extent.ts';
import { KiB, MiB } from '../common/units.ts';
import { keptUntil } from '../layout/read-plan.ts';
import { type Cmcd, readCmcd } from './cmcd.ts';
import type { ServedFile } from './plan-reader.ts';
import type { Visit } from './visit.ts';

/** A shorter read is a probe, such as Safari's two bytes. */
const LEAST_PLAY_BYTES = KiB;
/** A long reply tells the Ledger of its progress this often. */
const REPORT_BYTES = 4 * MiB;

/** Follows one reply. */
export interface Viewing {
  /** Whether the reply is a start or a seek. */
  readonly isPlay: boolean;
  /** The viewer has been sent all before `position`. */
  reached(position: number): void;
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
  const { viewers, reporter } = visit.edge;
  const subject = subjectOf(visit, file.version);
  const cmcd = readCmcd(visit.request.headers, visit.url);
  const read = viewers.read(`${viewerOf(visit, cmcd)} ${visit.key}`, extent.start, file, Date.now());
  const { cursor } = read;
  const isPlay = read.isPlay && cmcd.pace !== 'steady';
  if (isPlay) {
    reporter.add(visit, {
      ...subject,
      type: 'read',
      offset: extent.start,
      keptUntil: keptUntil(file.pieces, extent.start),
    });
  }

  let reported = extent.start;
  const report = () => {
    reporter.add(visit, { ...subject, type: 'watched', extent: { start: reported, end: cursor.position } });
    reported = cursor.position;
  };
  return {
    isPlay,
    reached(position) {
      cursor.position = position;
      if (position - reported >= REPORT_BYTES) report();
    },
    ended() {
      cursor.complete = cursor.position === extent.end;
      cursor.endedAt = Date.now();
      if (cursor.position > reported) report();
    },
  };
};
