import { folderOf } from '../media/playlist-names.ts';
import type { OriginTask } from '../origin/pool.ts';
import { FIRST_BYTE, probe, release } from '../origin/probe.ts';
import { type EdgePaths, isEdgePath } from './parse/edge-paths.ts';
import { firstUrlIn } from './parse/first-uri.ts';

// A playlist's URIs resolve against the URL that it came from, after redirects. `url` is that URL; empty for a bucket.

/** The edge's path for a playlist that a redirect has led to another folder of the origin. */
export function movedTo(paths: EdgePaths, key: string, url: string): string | undefined {
  const path = url ? paths.pathOf(url) : undefined;
  return path !== undefined && folderOf(path) !== folderOf(key) ? path : undefined;
}

const withoutQuery = (url: string) => url.split('?', 1)[0];

/**
 * Whether a redirect has led a playlist off the origin, and away from its files. It has not if the origin redirects
 * those in the same way, as when each is sent to a presigned URL: the title can then be served under its first name.
 */
export async function hasMovedAway(
  task: OriginTask,
  paths: EdgePaths,
  url: string,
  bytes: Uint8Array,
): Promise<boolean> {
  if (!url || paths.pathOf(url) !== undefined) return false;
  const text = new TextDecoder().decode(bytes);
  const meant = firstUrlIn(text, url);
  const onEdge = firstUrlIn(text, task.path, paths.resolve);
  if (meant === undefined || onEdge === undefined) return true;
  if (!isEdgePath(onEdge) || paths.pathOf(meant) === onEdge) return false;
  const answer = await probe({ ...task, path: onEdge }, FIRST_BYTE);
  release(answer);
  return 'response' in answer || withoutQuery(answer.url) !== withoutQuery(meant);
}
