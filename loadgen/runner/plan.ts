import { randomBytes } from 'node:crypto';
import type { Timetable } from '../../worker/cluster/plan/timetable.ts';
import type { ErrorBody } from '../../worker/common/admin-api.ts';
import { CliError } from '../options.ts';
import { parseThreshold, type Threshold } from '../results/thresholds.ts';
import { BUFFER_SECONDS } from '../simulator/seek-rules.ts';
import type { Session } from '../trace/trace.ts';
import type { HintKind, ViewerSettings } from '../viewer/host.ts';
import { NO_ROOM } from '../viewer/timetable-stretch.ts';
import type { Video } from '../viewer/video.ts';
import { Crowd } from './crowd.ts';
import { Library } from './library.ts';
import { jsonOf, Site } from './site.ts';

export const DEFAULT_TIMEOUT = 30;
export const DEFAULT_WARMUP = 1 / 3;
/** Each viewer holds a socket or two, and one address has about 28,000 ports. */
const MAX_VIEWERS_AT_ONCE = 10_000;
const MAX_SESSIONS = 1_000_000;

/** Times are seconds. */
export interface PlanOptions {
  /** The server's URL, with or without a base path. */
  readonly target?: string | undefined;
  /** In place of `target`: one URL for each location of a server. Viewers are dealt to them in turn, and stay there. */
  readonly targets?: readonly string[] | undefined;
  /** In order of their start, and the same each time they are iterated. Each `video` is a path on the target. */
  readonly sessions: Iterable<Session>;
  /** Names the run in reports. */
  readonly name?: string | undefined;
  /** Names the workload in reports. */
  readonly label?: string | undefined;
  /** On by default, where the target is a Snapseek edge. */
  readonly snap?: boolean | undefined;
  /** Which seeks are announced to a Snapseek edge. By default `skips`, or `none` if `snap` is false. */
  readonly hints?: HintKind | undefined;
  /** At least 1. Shortens the time in which nothing is being fetched. */
  readonly speed?: number | undefined;
  readonly buffer?: number | undefined;
  /** The share of the sessions, from 0 to 1, that arrive before measuring begins. */
  readonly warmup?: number | undefined;
  /** `open` sends `bytes=N-` and abandons the reply, as browsers do. */
  readonly ranges?: 'bounded' | 'open' | undefined;
  /** Follow a cluster's timetables, with this many downloads at once. */
  readonly channels?: number | undefined;
  /** The URL of the origin that every byte is compared with. */
  readonly verify?: string | undefined;
  /** Where to read the videos' indexes. By default `verify`, which leaves the target's cache alone, or the target. */
  readonly library?: Library | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** A request fails if its reply is not whole after this long. */
  readonly timeout?: number | undefined;
  /** Such as `seek_wait:p(95)<250`. */
  readonly thresholds?: readonly string[] | undefined;
}

/** A run that has been checked, with its videos learnt. Either engine can carry it out. */
export interface Plan {
  readonly name: string;
  readonly label: string;
  /** The scheme, host and port of the first location. */
  readonly root: string;
  /** Those of every location. */
  readonly roots: readonly string[];
  readonly settings: ViewerSettings;
  readonly ranges: 'bounded' | 'open';
  /** With no slash at the end. */
  readonly verify: string | undefined;
  readonly timeout: number;
  readonly thresholds: readonly Threshold[];
  readonly sessions: Iterable<Session>;
  readonly sessionCount: number;
  /** Until the last viewer leaves, before any speed-up. */
  readonly seconds: number;
  readonly peakViewers: number;
  readonly videos: ReadonlyMap<string, Video>;
  readonly isSnapseek: boolean;
  readonly warnings: readonly string[];
}

function survey(sessions: Iterable<Session>, warmup: number) {
  const names = new Set<string>();
  const crowd = new Crowd();
  let [sessionCount, seconds] = [0, 0];
  for (const { video, startsAt, actions } of sessions) {
    const end = startsAt + (actions.at(-1)?.at ?? 0);
    crowd.admit(startsAt, end);
    names.add(video);
    if (++sessionCount > MAX_SESSIONS) throw new CliError(`A load run takes at most ${MAX_SESSIONS} sessions.`);
    seconds = Math.max(seconds, end);
    if (crowd.peak > MAX_VIEWERS_AT_ONCE) {
      throw new CliError(`The workload has over ${MAX_VIEWERS_AT_ONCE} viewers at once, the limit for a load run.`);
    }
  }
  if (sessionCount === 0) throw new CliError('The workload has no viewers.');
  let unmeasured = Math.min(sessionCount - 1, Math.floor(sessionCount * warmup));
  let warmUpUntil = 0;
  for (const { startsAt } of sessions) {
    warmUpUntil = startsAt;
    if (unmeasured-- === 0) break;
  }
  return { names: [...names], sessionCount, seconds, peakViewers: crowd.peak, warmUpUntil };
}

/** Reserves one timetable and gives it back. */
async function checkTimetables(site: Site, videos: readonly Video[], speed: number): Promise<void> {
  if (speed !== 1) throw new CliError('A cluster reserves its channels in real time, so timetables take no --speed.');
  const title = videos.find(({ kind }) => kind === 'title');
  if (title) throw new CliError(`Timetables are for plain files, and ${title.path} is an HLS or DASH title.`);
  const url = `${site.root}/_/schedule?src=${encodeURIComponent(site.base + videos[0]?.path)}`;
  const reply = await site.fetch(url);
  const { ticket, error = `status ${reply.status}.` } = await jsonOf<Timetable & ErrorBody>(reply);
  if (ticket) await jsonOf(await site.fetch(`${url}&ticket=${encodeURIComponent(ticket)}`, { method: 'DELETE' }));
  else if (reply.status !== NO_ROOM) throw new CliError(`${site.root} gives no timetables: ${error}`);
}

function unindexedWarnings({ unindexed }: Library): string[] {
  return Array.from(unindexed)
    .slice(0, 1)
    .map(([name, reason]) => {
      const which = unindexed.size === 1 ? `${name} has` : `${name} and ${unindexed.size - 1} more have`;
      return `${which} no index, and viewers read by position at 1.5 Mbit/s. ${reason}`;
    });
}

/** Whether the target is a Snapseek edge. Its locations must be alike, since all viewers behave alike. */
async function isEdgeEverywhere(site: Site, others: readonly Site[]): Promise<boolean> {
  const isSnapseek = await site.isSnapseek();
  for (const other of others) {
    const pair = `${site.url('')} and ${other.url('')}`;
    if (other.base !== site.base) throw new CliError(`${pair} must have the same path, as locations of one server.`);
    if ((await other.isSnapseek()) !== isSnapseek) throw new CliError(`Only one of ${pair} is a Snapseek edge.`);
  }
  return isSnapseek;
}

/** Checks the options and the target, and learns the videos. Throws a `CliError` that says what to change. */
export async function planRun(options: PlanOptions): Promise<Plan> {
  const { sessions, speed = 1, buffer = BUFFER_SECONDS, channels, headers = {} } = options;
  const thresholds = (options.thresholds ?? []).map(parseThreshold);
  const { names, warmUpUntil, ...size } = survey(sessions, options.warmup ?? DEFAULT_WARMUP);
  const urls = options.targets ?? (options.target === undefined ? [] : [options.target]);
  const [site, ...others] = urls.map((url) => new Site(url, headers));
  if (!site) throw new CliError('A load run needs a target.');
  const origin = options.verify === undefined ? undefined : new Site(options.verify, headers);
  const library = options.library ?? new Library(origin ?? site);
  const videos = await library.learn(names);

  const isSnapseek = await isEdgeEverywhere(site, others);
  if (channels !== undefined) await checkTimetables(site, [...videos.values()], speed);
  const helped = isSnapseek && channels === undefined;
  const snap = helped && (options.snap ?? true);
  const hints = helped ? (options.hints ?? (snap ? 'skips' : 'none')) : 'none';
  const manner = channels === undefined ? (snap ? 'snapping' : 'no snapping') : 'timetables';
  return {
    ...size,
    name: options.name ?? new URL(site.root).host + (isSnapseek ? `, ${manner}` : ''),
    label: options.label ?? `${size.sessionCount} sessions`,
    root: site.root,
    roots: [site, ...others].map(({ root }) => root),
    settings: {
      base: site.base,
      runId: randomBytes(4).toString('hex'),
      headers,
      snap,
      hints,
      speed,
      buffer,
      warmUpUntil,
      channels,
    },
    ranges: options.ranges ?? 'bounded',
    verify: origin?.url(''),
    timeout: options.timeout ?? DEFAULT_TIMEOUT,
    thresholds,
    sessions,
    videos,
    isSnapseek,
    warnings: unindexedWarnings(library),
  };
}
