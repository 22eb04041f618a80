import { folderOf } from '../media/playlist-names.ts';
import type { OriginTask } from './pool.ts';
import { FIRST_BYTE, type FoundFile, probe, release } from './probe.ts';

/**
 * Whether a file is one that the origin redirects to in place of a refusal, such as a clip that says "link expired".
 * It is if a path that cannot exist leads there too.
 */
export async function isStandIn(task: OriginTask, { url }: Pick<FoundFile, 'url'>): Promise<boolean> {
  const [path = ''] = task.path.split('?', 1);
  const reached = URL.parse(url)?.pathname;
  if (task.pool.settings.IGNORE_QUERY.length === 0 || reached === undefined || reached.endsWith(path)) return false;
  const folder = folderOf(path);
  const absent = await probe({ ...task, path: `${folder}snapseek-absent-${path.slice(folder.length)}` }, FIRST_BYTE);
  release(absent);
  return 'description' in absent && URL.parse(absent.url)?.pathname === reached;
}
