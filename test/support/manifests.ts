import { EdgePaths, isEdgePath } from '../../worker/titles/parse/edge-paths.ts';
import { loadTitle } from '../../worker/titles/parse/load-title.ts';
import { TitlePlan } from '../../worker/titles/parse/title-plan.ts';

export const paths = new EdgePaths(['https://origin.test/base', 'https://spare.test:8443']);

/** Loads the title whose manifest is the first of `files`, which are keyed by edge path. */
export function titleOf(files, asked = []) {
  const read = (url) => {
    asked.push(url);
    if (!(url in files)) throw new Error(`No file ${url}`);
    return files[url];
  };
  return loadTitle(Object.keys(files)[0], {
    text: async (url) => read(url),
    bytes: async (url, { start, end }) => read(url).subarray(start, end),
    size: async (url) => read(url).length,
    allows: isEdgePath,
    resolve: paths.resolve,
  });
}

export const planOf = (title, kept, opened = []) => new TitlePlan(title, { kept, opened, scale: 1 });

export const playlist = (...lines) => ['#EXTM3U', ...lines, ''].join('\n');

export const vod = (...lines) => playlist('#EXT-X-TARGETDURATION:10', ...lines, '#EXT-X-ENDLIST');

/** A media playlist of `<name>0.m4s`, `<name>1.m4s` and so on. */
export const timed = (name, durations) =>
  vod(
    `#EXT-X-MAP:URI="${name}.mp4"`,
    durations.map((seconds, at) => `#EXTINF:${seconds},\n${name}${at}.m4s`).join('\n'),
  );

export const mpd = (body, attributes = 'mediaPresentationDuration="PT10S"') =>
  `<?xml version="1.0"?>\n<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" ${attributes}>${body}</MPD>`;

export const videoSet = (inside, id = 'v', bandwidth = 800_000) =>
  `<AdaptationSet mimeType="video/mp4"><Representation id="${id}" bandwidth="${bandwidth}">${inside}</Representation></AdaptationSet>`;

/** Two video renditions of 2 s segments, and two audio renditions whose segments last as given. */
export const ladder = (count, audioDurations = Array(count).fill(2)) => ({
  '/t/master.m3u8': playlist(
    '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="de",URI="de.m3u8"',
    '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="en",DEFAULT=YES,URI="en.m3u8"',
    '#EXT-X-STREAM-INF:BANDWIDTH=400000,AUDIO="a"',
    'low.m3u8',
    '#EXT-X-STREAM-INF:BANDWIDTH=1600000,AUDIO="a"',
    'high.m3u8',
  ),
  '/t/de.m3u8': timed('de', audioDurations),
  '/t/en.m3u8': timed('en', audioDurations),
  '/t/low.m3u8': timed('low', Array(count).fill(2)),
  '/t/high.m3u8': timed('high', Array(count).fill(2)),
});
