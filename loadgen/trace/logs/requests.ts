import { hash } from 'node:crypto';
import { Lru, weightOf } from '../../../worker/common/lru.ts';
import { playlistFormat } from '../../../worker/media/playlist-names.ts';
import { LIMITS } from '../input/limits.ts';
import { nonViewer } from './agents.ts';
import type { LogEntry } from './formats/format.ts';
import type { Omission } from './report.ts';

/** One viewer's read of a video, a playlist or a segment. Times are Unix seconds. */
export interface MediaRequest {
  readonly path: string;
  /** A digest, so that no address reaches even a scratch file. */
  readonly viewer: string;
  readonly began: number;
  readonly ended: number;
  readonly start: number;
  readonly sent: number;
  /** How many bytes the reply was to have; undefined if it ran to the file's end. */
  readonly length?: number | undefined;
  readonly size?: number | undefined;
  /** Answered 200, and not with a range. */
  readonly isWhole?: true | undefined;
  /** What the log does not say. A whole segment needs neither. */
  readonly lacks?: 'range' | 'timing' | undefined;
}

const VIDEO_FILE = /\.(mp4|m4v|mov|webm|mkv)$/i;
const SEGMENT_FILE = /\.(ts|m2ts|m4s|m4f|m4a|aac|ac3|ec3|mp4[av]|fmp4|cmf[vat])$/i;
const NO_EXTENSION = /\/[^/.]+$/;
const SIGNED_PREFIX = /^\/_\/s\/[^/]+(?=\/)/;
const VIEWER_DIGEST_LENGTH = 16;
const CMCD_SESSION = /(?:^|,)sid="([^"]+)"/;

const verdicts = new Lru<string, { omission: Omission | undefined }>(1000);

function omissionFor(agent = ''): Omission | undefined {
  const known = verdicts.get(agent);
  if (known) return known.omission;
  const omission = nonViewer(agent);
  verdicts.set(agent, { omission }, weightOf(agent));
  return omission;
}

export const isSegmentName = (path: string) => SEGMENT_FILE.test(path.replace(/\?.*/, ''));

// Joined as text, so that a path beginning with two slashes is not taken for a host.
const urlOf = (target: string) => URL.parse(target.startsWith('/') ? `http://log${target}` : target);

function pathOf(url: URL, keptQuery: readonly string[]): string {
  const path = url.pathname.replace(SIGNED_PREFIX, '');
  const kept =
    url.search && String(new URLSearchParams([...url.searchParams].filter(([name]) => keptQuery.includes(name))));
  return kept ? `${path}?${kept}` : path;
}

/** What a file is called. The query is dropped, as it may hold tokens and addresses, but for the parameters in `keptQuery`. */
export function nameOfFile(target: string, keptQuery: readonly string[]): string {
  const url = urlOf(target);
  return url ? pathOf(url, keptQuery) : target;
}

export function mediaRequest(entry: LogEntry, keptQuery: readonly string[]): MediaRequest | Omission {
  const { began, ended, status, sent, range, size } = entry;
  if (entry.internal) return 'internal';
  const url = urlOf(entry.target);
  if (!url?.pathname.startsWith('/')) return 'notVideo';
  const path = pathOf(url, keptQuery);
  if (path.startsWith('/_/') || path.length > LIMITS.nameLength) return 'notVideo';

  const isPlaylist = playlistFormat(path) !== undefined;
  const isNamed = isPlaylist || VIDEO_FILE.test(url.pathname) || SEGMENT_FILE.test(url.pathname);
  if (!isNamed && !(status === 206 && (path.includes('?') || NO_EXTENSION.test(path)))) return 'notVideo';
  const method = entry.method.toUpperCase();
  if (method !== 'GET') return method === 'HEAD' ? 'probe' : 'notVideo';
  // A player that has a playlist or a segment already still asks whether it has changed.
  const isUnchanged = status === 304 && (isPlaylist || SEGMENT_FILE.test(url.pathname));
  if (status !== 200 && status !== 206 && !isUnchanged) return 'unanswered';
  const omission = omissionFor(entry.agent);
  if (omission) return omission;

  const player = url.search && CMCD_SESSION.exec(url.searchParams.get('CMCD') ?? '')?.[1];
  const viewer = hash('sha256', player || `${entry.address} ${entry.agent}`, 'base64').slice(0, VIEWER_DIGEST_LENGTH);
  // A server may ignore the range that was asked for.
  const served = status === 206 ? range : undefined;
  const length = served?.end === undefined ? undefined : served.end - served.start;
  return {
    ...{ path, viewer, began, ended, size, length },
    start: served?.start ?? 0,
    sent: Math.min(sent, length ?? sent),
    isWhole: status === 206 ? undefined : true,
    lacks: status === 206 && !range ? 'range' : entry.untimed ? 'timing' : undefined,
  };
}
