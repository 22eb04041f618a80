// An origin that wants tokens writes each viewer's own into its playlists, so their sizes and validators say nothing.
import { gather, readBody } from '../common/chunks.ts';
import { sha256, toHex } from '../common/digest.ts';
import { within } from '../common/timing.ts';
import { withoutQuery } from '../common/token.ts';
import { MAX_PLAYLIST_BYTES } from '../media/playlist-names.ts';
import type { Description } from './description.ts';
import { OriginError } from './origin.ts';
import type { OriginTask } from './pool.ts';
import type { FoundFile, OtherAnswer } from './probe.ts';

/** Queries, XML comments and dates, and every HLS tag but those that time and cut the segments. */
const MAY_VARY = /\?[^\s"'<]*|<!--[\s\S]*?(?:-->|$)|publishTime="[^"]*"|^#(?!EXTINF|EXT-X-BYTERANGE).*/gm;
const PLAYLIST = /^\s*#EXTM3U|<(?:[\w.-]{1,32}:)?MPD[\s>]/;

/** Equal for two playlists that list the same files and times. */
export async function outlineOf(text: string): Promise<string> {
  return toHex((await sha256(text.replace(MAY_VARY, '').replace(/\s+/g, ' '))).subarray(0, 16));
}

/** A playlist as one token gets it. It is read for the files that it lists, and never stored or served. */
export interface OwnPlaylist {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly description: Description;
  readonly url: string;
}

async function bytesOf({ pool }: OriginTask, answer: FoundFile | OtherAnswer) {
  if ('description' in answer) {
    const { body, description } = answer;
    return body && description.size <= MAX_PLAYLIST_BYTES ? gather(body.chunks, description.size) : undefined;
  }
  if (answer.cause !== 'unknown-length') return undefined;
  return within(pool.timeoutMs, readBody(answer.response, MAX_PLAYLIST_BYTES)).catch(() => {
    throw new OriginError('origin-cut', 'The origin broke off a playlist.');
  });
}

/** Reads the answer to a request for the whole file, even if it may not be cached. Undefined if it is no playlist. */
export async function readOwnPlaylist(
  task: OriginTask,
  answer: FoundFile | OtherAnswer,
): Promise<OwnPlaylist | undefined> {
  const bytes = await bytesOf(task, answer);
  const text = new TextDecoder().decode(bytes);
  if (!bytes || !PLAYLIST.test(text)) return undefined;
  const { url, headers } = 'response' in answer ? answer.response : answer;
  const description = {
    size: bytes.length,
    // Only made-up names for one playlist should look alike.
    validators: { [task.pool.ids[0] as string]: withoutQuery(task.path) },
    outline: await outlineOf(text),
    headers: { 'content-type': headers.get('content-type')?.split(';', 1)[0] ?? '' },
    freshness: { strict: false },
  };
  return { bytes, description, url };
}
