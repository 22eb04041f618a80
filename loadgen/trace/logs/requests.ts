import { hash } from 'node:crypto';
import { LIMITS } from '../input/limits.ts';
import type { LogEntry } from './format.ts';

/** One viewer's read of a video file. Times are Unix seconds. */
export interface MediaRequest {
  readonly video: string;
  /** A digest, so that no address reaches even a scratch file. */
  readonly viewer: string;
  readonly began: number;
  readonly ended: number;
  readonly start: number;
  readonly sent: number;
  /** How many bytes the reply was to have; undefined for the whole file. */
  readonly length?: number | undefined;
  readonly size?: number | undefined;
}

/** Why a request is left out of the trace. */
export type Omission = 'notVideo' | 'segment' | 'unanswered' | 'noRange';

const VIDEO_FILE = /\.(mp4|m4v|mov|webm|mkv)$/i;
const SEGMENT_FILE = /\.(m3u8|mpd|ts|m4s|cmf[va])$/i;
const NO_EXTENSION = /\/[^/.]+$/;
const SIGNED_PREFIX = /^\/_\/s\/[^/]+(?=\/)/;
const CMCD_SESSION = /(?:^|,)sid="([^"]+)"/;
const VIEWER_DIGEST_LENGTH = 16;

/** The query is dropped, as it may hold tokens and addresses, but for the parameters in `keptQuery`. */
export function mediaRequest(entry: LogEntry, keptQuery: readonly string[]): MediaRequest | Omission {
  const { began, ended, target, status, sent, range, size } = entry;
  // Joined as text, so that a path beginning with two slashes is not taken for a host.
  const url = URL.parse(target.startsWith('/') ? `http://log${target}` : target);
  if (!url?.pathname.startsWith('/') || entry.method.toUpperCase() !== 'GET') return 'notVideo';
  const path = url.pathname.replace(SIGNED_PREFIX, '');
  const kept =
    url.search && String(new URLSearchParams([...url.searchParams].filter(([name]) => keptQuery.includes(name))));
  const video = kept ? `${path}?${kept}` : path;

  if (path.startsWith('/_/') || video.length > LIMITS.nameLength) return 'notVideo';
  if (SEGMENT_FILE.test(path)) return 'segment';
  if (!VIDEO_FILE.test(path) && !(status === 206 && (kept || NO_EXTENSION.test(path)))) return 'notVideo';
  if (status !== 200 && status !== 206) return 'unanswered';
  if (status === 206 && !range) return 'noRange';

  const player = url.search && CMCD_SESSION.exec(url.searchParams.get('CMCD') ?? '')?.[1];
  const viewer = hash('sha256', player || entry.client, 'base64').slice(0, VIEWER_DIGEST_LENGTH);
  const length = range && range.end - range.start;
  return { video, viewer, began, ended, start: range?.start ?? 0, sent: Math.min(sent, length ?? sent), length, size };
}
