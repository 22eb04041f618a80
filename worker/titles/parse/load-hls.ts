import type { Rendition, Title } from '../../media/title-index.ts';
import { isLivePlaylist, isMaster, parseMaster, parseMedia, type Stream } from './hls.ts';
import { checkPlaylist, quoted, type Tally } from './limits.ts';
import { reachable, readEach, type TitleSource } from './source.ts';
import { PlaylistError } from './title.ts';

export async function loadHls(
  text: string,
  url: string,
  source: TitleSource,
  tally: Tally,
): Promise<Pick<Title, 'renditions' | 'keys'>> {
  const master = isMaster(text) ? parseMaster(text, url, tally) : undefined;
  const streams: readonly Stream[] = master?.streams ?? [{ url, kind: 'video', bandwidth: 0, audio: [] }];
  const keys = new Set(master?.keys);

  const load = async ({ url: id, ...stream }: Stream): Promise<Rendition> => {
    const playlist = master ? await source.text(id) : text;
    if (checkPlaylist(playlist) !== 'hls' || isMaster(playlist)) {
      throw new PlaylistError(`${quoted(id)} is not a media playlist.`);
    }
    if (isLivePlaylist(playlist)) throw new PlaylistError('The playlist is live.');
    const media = parseMedia(playlist, id, tally, master?.variables);
    for (const key of media.keys) keys.add(key);
    return { id, ...stream, listings: master ? [{ url: id }] : [], segments: reachable(media.segments, source) };
  };
  const renditions = await readEach(
    streams.filter((stream) => source.allows(stream.url)),
    (stream) => load(stream).catch((error) => tally.leaveOut(stream.url, error)),
  );
  return { renditions: renditions.flat(), keys: [...keys] };
}
