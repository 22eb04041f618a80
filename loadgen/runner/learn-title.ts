import type { Rendition, Resource, Title } from '../../worker/media/title-index.ts';
import { loadTitle } from '../../worker/titles/parse/load-title.ts';
import type { TitleSource } from '../../worker/titles/parse/source.ts';
import { PlaylistError } from '../../worker/titles/parse/title.ts';
import { CliError } from '../options.ts';
import { httpSource } from '../trace/byte-sources.ts';
import type { Read } from '../viewer/host.ts';
import type { TitleVideo } from '../viewer/video.ts';
import type { Site } from './site.ts';

const SAMPLED_SEGMENTS = 5;

function sourceOn(site: Site): TitleSource {
  return {
    allows: (url) => site.pathOf(url) !== undefined,
    text: (url) =>
      site.attempt(url, async () => {
        const reply = await site.fetch(url);
        const text = await reply.text();
        if (!reply.ok) throw new Error(`the server answered ${reply.status}`);
        return text;
      }),
    bytes: (url, { start, end }) =>
      site.attempt(url, async () => {
        const source = await httpSource(url, site.headers);
        return source.read(start, Math.min(end, source.size));
      }),
    size: (url) => site.attempt(url, async () => (await httpSource(url, site.headers)).size),
  };
}

/** The best picture within `maxBitrate`, or else the leanest, with its default audio. */
function chooseRenditions({ renditions }: Title, maxBitrate: number): Rendition[] {
  const kind = renditions.some((one) => one.kind === 'video') ? 'video' : 'audio';
  const ladder = renditions.filter((one) => one.kind === kind).sort((a, b) => b.bandwidth - a.bandwidth);
  const main = ladder.find(({ bandwidth }) => bandwidth <= maxBitrate) ?? (ladder.at(-1) as Rendition);
  return [main, ...renditions.filter(({ id }) => id === main.audio[0])];
}

/** A manifest declares the peak rate, if any, so a few segments are sized instead. */
async function bitrateOf({ segments, bandwidth }: Rendition, site: Site): Promise<number> {
  const stride = Math.ceil(segments.length / SAMPLED_SEGMENTS);
  const sampled = segments.filter((_, at) => at % stride === 0);
  const sizes = await Promise.all(
    sampled.map(async ({ url, range }) => {
      if (range) return range.end - range.start;
      const reply = await site.fetch(url, { method: 'HEAD' });
      return reply.ok ? Number(reply.headers.get('content-length')) : 0;
    }),
  );
  if (!sizes.every((size) => size > 0)) return bandwidth;
  return (8 * sizes.reduce((sum, size) => sum + size)) / sampled.reduce((sum, { duration }) => sum + duration, 0);
}

/** Reads an HLS or DASH title's manifests. Nothing outside the site is asked for, then or in the run. */
export async function learnTitle(site: Site, path: string, maxBitrate: number): Promise<TitleVideo> {
  const title = await loadTitle(site.url(path), sourceOn(site)).catch((error) => {
    throw error instanceof PlaylistError ? new CliError(`Cannot play ${site.url(path)}: ${error.message}`) : error;
  });
  const read = ({ url, range }: Resource): Read => ({ path: site.pathOf(url) as string, range });
  const played = chooseRenditions(title, maxBitrate);
  const bitrates = await Promise.all(played.map((rendition) => bitrateOf(rendition, site)));
  return {
    kind: 'title',
    path,
    duration: title.duration,
    bitrate: bitrates.reduce((sum, bitrate) => sum + bitrate),
    listings: played.flatMap(({ listings }) => listings.map(read)),
    tracks: played.map(({ segments }) =>
      segments.map((one) => ({
        ...read(one),
        time: one.time,
        duration: one.duration,
        init: one.init && read(one.init),
      })),
    ),
  };
}
