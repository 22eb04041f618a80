import { type Extent, type Extents, merge, subtract, union } from '../../worker/common/extent.ts';
import { Layout, READ_BLOCK } from '../../worker/layout/layout.ts';
import type { MediaIndex } from '../../worker/media/media-index.ts';
import { describeRead, type Read } from './host.ts';

export interface FileVideo {
  readonly kind: 'file';
  readonly path: string;
  readonly index: MediaIndex;
}

export interface TitleSegment extends Read {
  readonly time: number;
  readonly duration: number;
  readonly init?: Read | undefined;
}

/** An HLS or DASH title, in the renditions that viewers play. */
export interface TitleVideo {
  readonly kind: 'title';
  readonly path: string;
  readonly duration: number;
  /** Bits a second, of all tracks. */
  readonly bitrate: number;
  /** What a player reads after the manifest and before any segment: media playlists, or each `sidx`. */
  readonly listings: readonly Read[];
  /** The video, and the audio if it is apart. */
  readonly tracks: readonly (readonly TitleSegment[])[];
}

/** What a run has learnt of a video before it begins. Plain JSON. */
export type Video = FileVideo | TitleVideo;

export interface Fetch extends Read {
  readonly kind: 'file' | 'segment' | 'manifest';
}

/** The fetches of one round go out together, and each round waits for the one before. */
export interface Step {
  readonly rounds: readonly (readonly Fetch[])[];
  /** How far the video can then play. */
  readonly until: number;
}

/** Works through a video from one landing, and never asks for a byte twice. */
export interface Cursor {
  /** The earliest time that the fetched bytes can show. */
  readonly from: number;
  /** All that playing up to `time` still needs. */
  upTo(time: number): Step;
  /** How far to ask next, having reached `until`, when `wanted` is the buffer's wish. */
  nextStop(until: number, wanted: number): number;
}

/** One viewer's open video. The first cursor also fetches what opens it. */
export interface Player {
  readonly duration: number;
  readonly bytesPerSecond: number;
  cursorAt(landing: number): Cursor;
}

export const openPlayer = (video: Video): Player => (video.kind === 'file' ? filePlayer(video) : titlePlayer(video));

/** The segment size has no bearing on what a viewer reads. */
export const layoutOf = ({ index }: FileVideo) => new Layout(index, { seconds: index.duration });

function filePlayer(video: FileVideo): Player {
  const { path, index } = video;
  const layout = layoutOf(video);
  const round = (extents: readonly Extent[]) => extents.map((range): Fetch => ({ kind: 'file', path, range }));
  let unopened = index.opening;

  /** A player finds each part of the opening by reading the one before, and reads on if the media follows it. */
  function withOpening(media: Extents): Fetch[][] {
    const opening = unopened.slice();
    unopened = [];
    const [last, first] = [opening[opening.length - 1], media[0]];
    const runsOn = last && first && first.start >= last.start && first.start - last.end <= READ_BLOCK;
    if (runsOn) opening.pop();
    const rest = runsOn ? merge([{ start: last.start, end: Math.max(last.end, first.start) }, ...media]) : media;
    return [...opening.map((extent) => round([extent])), round(rest)];
  }

  return {
    duration: index.duration,
    bytesPerSecond: layout.byteRate,
    cursorAt(landing) {
      let held: Extents = [];
      return {
        from: layout.keyframeTime(layout.keyframeAt(landing)),
        nextStop: (_, wanted) => wanted,
        upTo(time) {
          const missing = subtract(merge(layout.needed(landing, time - landing)), held);
          held = union(held, missing);
          return { rounds: withOpening(missing), until: time };
        },
      };
    },
  };
}

/** Absorbs the rounding in a manifest's times. */
const SLACK = 1e-3;
/** Audio is cut a little apart from video, and segments that begin this close are fetched together. */
const NEARBY = 0.25;
const endOf = ({ time, duration }: TitleSegment) => time + duration;

function titlePlayer({ path, duration, bitrate, listings, tracks }: TitleVideo): Player {
  const segment = ({ path, range }: Read): Fetch => ({ kind: 'segment', path, range });
  const listing = (read: Read): Fetch => (read.range ? segment(read) : { kind: 'manifest', path: read.path });
  let unopened = [[listing({ path })], listings.map(listing)];
  const inits = tracks.map(() => '');

  return {
    duration,
    bytesPerSecond: bitrate / 8,
    cursorAt(landing) {
      const next = tracks.map((track) => {
        const holder = track.findIndex((one) => endOf(one) > landing + SLACK);
        return holder < 0 ? track.length : holder;
      });
      const upcoming = () => tracks.map((track, at) => track[next[at] as number]?.time ?? duration);
      return {
        from: Math.min(landing, Math.max(...upcoming())),
        // Players fetch one segment of a track at a time.
        nextStop: (until) => until + NEARBY,
        upTo(time) {
          const [changed, media]: [Fetch[], Fetch[]] = [[], []];
          for (const [at, track] of tracks.entries()) {
            let position = next[at] as number;
            for (let one = track[position]; one && one.time < time - SLACK; one = track[++position]) {
              if (one.init && describeRead(one.init) !== inits[at]) changed.push(segment(one.init));
              inits[at] = one.init ? describeRead(one.init) : '';
              media.push(segment(one));
            }
            next[at] = position;
          }
          const rounds = [...unopened, changed, media];
          unopened = [];
          return { rounds, until: Math.max(time, Math.min(...upcoming())) };
        },
      };
    },
  };
}
