import { unescape as decodeLeniently } from 'node:querystring';
import type { VideoPage } from '../../worker/common/admin-api.ts';
import { CliError } from '../options.ts';
import { formatSeconds } from '../results/summary-rows.ts';
import { readCatalogue } from '../trace/read-catalogue.ts';
import { changing, mapOnto } from '../trace/reshape.ts';
import type { CatalogueEntry, Workload } from '../trace/trace.ts';
import { openWorkload, type WorkloadFlags } from '../workload/flags.ts';
import type { Library } from './library.ts';
import { jsonOf, type Site } from './site.ts';

const MAX_LISTED = 100;

export interface VideoFlags extends WorkloadFlags {
  /** Paths on the target, most popular first. */
  readonly video?: readonly string[] | undefined;
  readonly maxStay?: number | undefined;
  readonly token?: string | undefined;
}

const isPath = ({ video }: CatalogueEntry) => video.startsWith('/');

/** The test origin lists its videos, and an edge passes that list on. */
async function published(site: Site): Promise<CatalogueEntry[] | undefined> {
  const name = site.url('/videos.csv');
  const reply = await site.fetch(name);
  const bytes = await site.attempt(name, () => reply.bytes());
  if (!reply.ok || reply.headers.get('content-type')?.includes('html')) return undefined;
  const listed = await readCatalogue({ name, bytes });
  return listed.every(isPath) ? listed : undefined;
}

/** What an edge has served before, most played first. */
async function known(site: Site, token: string | undefined): Promise<string[]> {
  if (!token || !(await site.isSnapseek())) return [];
  const { videos = [] } = await jsonOf<VideoPage>(await site.admin(`videos?limit=${MAX_LISTED}`, token));
  return videos
    .filter(({ unindexed }) => unindexed === undefined)
    .sort((a, b) => b.plays - a.plays)
    .flatMap(({ src }) => site.pathOf(site.root + src) ?? []);
}

async function targetVideos({ video, token }: VideoFlags, site: Site, library: Library): Promise<CatalogueEntry[]> {
  if (video) return library.catalogue(video);
  const listed = (await published(site)) ?? (await library.catalogue(await known(site, token)));
  if (listed.length > 0) return listed;
  throw new CliError(
    `${site.url('')} has no /videos.csv that lists its videos. Name them with --video /path.mp4 (repeatable), ` +
      'or give a --trace whose videos are paths.',
  );
}

const stemOf = (path: string) => decodeLeniently(path.replace(/\?.*/, '').replace(/^\/|\.\w+$/g, ''));

/** A trace's `intro` is the target's `/intro.mp4` where there is one; the rest are dealt out by popularity. */
function ontoTarget(trace: Workload, targets: readonly CatalogueEntry[]): Workload {
  const names = new Set(trace.catalogue.map(({ video }) => video));
  const paths = new Map<string, string>();
  const aliases = targets.map((target) => {
    const stem = stemOf(target.video);
    const video = names.has(stem) && !paths.has(stem) ? stem : target.video;
    paths.set(video, target.video);
    return { ...target, video };
  });
  return changing(mapOnto(trace, aliases), () => (session) => ({
    ...session,
    video: paths.get(session.video) as string,
  }));
}

function leavingAfter(workload: Workload, seconds: number): Workload {
  const cut = changing(workload, () => (session) => {
    const actions = session.actions.filter(({ at }) => at <= seconds);
    if (actions.length < session.actions.length) actions.push({ at: seconds, event: 'stop' });
    return { ...session, actions };
  });
  return { ...cut, label: `${workload.label}, stays of ${formatSeconds(seconds)} at most` };
}

async function onTarget(flags: VideoFlags, site: Site, library: Library): Promise<Workload> {
  if (flags.trace === undefined && typeof flags.videos === 'number') {
    const videos = await targetVideos(flags, site, library);
    return openWorkload(flags, flags.video ? videos : videos.slice(0, flags.videos));
  }
  const given = await openWorkload(flags);
  if (!flags.video && given.catalogue.every(isPath)) return given;
  return ontoTarget(given, await targetVideos(flags, site, library));
}

/** The viewers that the flags ask for, watching videos that the target really has. */
export async function chooseWorkload(flags: VideoFlags, site: Site, library: Library): Promise<Workload> {
  const workload = await onTarget(flags, site, library);
  return flags.maxStay === undefined ? workload : leavingAfter(workload, flags.maxStay);
}
