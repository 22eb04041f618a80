import type { Extent } from '../../worker/common/extent.ts';
import type { Sample } from './metrics.ts';

/** A whole file, or with `range` a part of one. The path is URL-encoded and lies below the target's base. */
export interface Read {
  readonly path: string;
  readonly range?: Extent | undefined;
}

export interface Request {
  /**
   * `file` is a part of a plain video, `segment` a part of an HLS or DASH title, `download` an entry of a cluster's
   * timetable. Only the replies to `map`, `hint` and `schedule` are read as text.
   */
  readonly kind: 'file' | 'segment' | 'download' | 'manifest' | 'map' | 'hint' | 'schedule';
  readonly method: 'GET' | 'DELETE';
  /** From the server's root, with the query. */
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly range?: Extent | undefined;
  /** The origin's bytes that the reply must equal. */
  readonly original?: Read | undefined;
  /** Added to the run's timeout, for a reply that holds minutes of video. */
  readonly extraSeconds?: number | undefined;
  /** Reports when the first `bytes` of the body are in. A host that cannot stream reports late, and says how late. */
  readonly watch?: { readonly bytes: number; reached(secondsAgo: number): void } | undefined;
}

export interface Reply {
  /** 0 if none came. */
  readonly status: number;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** How much of the body arrived. */
  readonly bytes: number;
  readonly text?: string | undefined;
  /** Why the exchange broke, if it did. */
  readonly error?: string | undefined;
  /** The viewer left before the reply was whole. */
  readonly abandoned?: boolean | undefined;
}

/** The requests for one unbroken stretch of a video. */
export interface Line {
  /** Never rejects. */
  send(request: Request): Promise<Reply>;
  /** Cuts open-ended ranges and timetable downloads, where the host can. */
  abandon(): void;
}

/** All that the viewer model needs from the engine that runs it. Times are seconds. */
export interface Host {
  /** Since the run began. */
  now(): number;
  /** Returns a function that cancels the call. */
  after(seconds: number, call: () => void): () => void;
  openLine(): Line;
  record(sample: Sample): void;
}

/** Which seeks are announced: `skips` as the last skip foretells them, `all` as if a pointer rested on each target. */
export const HINT_KINDS = ['skips', 'all', 'none'] as const;
export type HintKind = (typeof HINT_KINDS)[number];

/** What all the viewers of a run have in common. Plain JSON; times are seconds. */
export interface ViewerSettings {
  /** The target's path, before each video's. Empty, or with a slash at the start and none at the end. */
  readonly base: string;
  /** Sets this run's viewers apart from an earlier run's. */
  readonly runId: string;
  /** Sent with every request. Names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly snap: boolean;
  readonly hints: HintKind;
  readonly speed: number;
  readonly buffer: number;
  /** On the workload's clock. */
  readonly warmUpUntil: number;
  /** If given, viewers follow a cluster's timetables with this many downloads at once. */
  readonly channels?: number | undefined;
}

/** The error of a reply that was not whole within the run's timeout. */
export const TIMED_OUT = 'timed out';
export const MAX_REDIRECTS = 5;

export const rangeHeader = ({ start, end }: Extent) => `bytes=${start}-${end - 1}`;

export const wantsText = ({ kind }: Request) => kind === 'map' || kind === 'hint' || kind === 'schedule';

export const describeRead = ({ path, range }: Read) => (range ? `${path} ${rangeHeader(range)}` : path);

/** Viewers are numbered from 1, and dealt to the locations in turn. */
export const rootFor = (roots: readonly string[], viewer: number) => roots[(viewer - 1) % roots.length] as string;
