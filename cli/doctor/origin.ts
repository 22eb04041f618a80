import { cacheKey, isListed, withoutParameters } from '../../worker/common/cache-key.ts';
import { Calls } from '../../worker/common/calls.ts';
import { tokenOf, withToken } from '../../worker/common/token.ts';
import { noTraffic } from '../../worker/common/traffic.ts';
import { type Declined, Indexer, inspect } from '../../worker/ledger/inspection.ts';
import { isPlaylist } from '../../worker/media/playlist-names.ts';
import { OriginError } from '../../worker/origin/origin.ts';
import { type OriginClient, OriginPool } from '../../worker/origin/pool.ts';
import type { Settings } from '../../worker/settings.ts';
import { readTitle } from '../../worker/titles/ledger/reading.ts';
import { declinedBy, PlaylistError } from '../../worker/titles/parse/title.ts';
import { type Admission, sampleSegments } from './caching.ts';

function clientOf(settings: Settings, headers: Headers | undefined): OriginClient {
  const traffic = noTraffic();
  const pool = new OriginPool({ settings, log() {}, traffic: () => traffic }, {});
  return { pool, traffic, task: (calls, path) => ({ pool, calls, path, headers }) };
}

function asDeclined(error: unknown): Declined {
  if (error instanceof OriginError) return { declined: error.fault, reason: error.message };
  if (error instanceof PlaylistError) return declinedBy(error);
  throw error;
}

async function admit(origin: OriginClient, settings: Settings, source: string): Promise<Admission> {
  const calls = new Calls(settings.CALL_LIMIT);
  const file = await inspect(origin, calls, source);
  if ('declined' in file) return file;
  const key = cacheKey(source, settings.IGNORE_QUERY);
  if (isPlaylist(key, file.description.headers['content-type'])) {
    const { title, sources, guardsSegments } = await readTitle({ origin, settings }, calls, key, source);
    const token = guardsSegments ? tokenOf(source, settings.IGNORE_QUERY) : '';
    const segments = await sampleSegments(title, async (url) => {
      const segment = await inspect(origin, calls, sources.get(url) ?? withToken(url, token), {
        needsRanges: false,
      }).catch(asDeclined);
      return 'declined' in segment ? segment : undefined;
    });
    return { segments };
  }
  // A fill reads all along the file, and an index may lie wholly at its front.
  await file.read(file.size - 1, file.size);
  return {
    indexing: await new Indexer()
      .recordOf(file)
      .then(({ index, unindexed }) => (unindexed ? { unindexed } : { index })),
  };
}

/** Runs the Ledger's own inspection of a file, from this machine. The Ledger itself would send no `headers`. */
export function admitAtOrigin(url: URL, settings: Settings, headers?: Headers): Promise<Admission> {
  const source = withoutParameters(url.pathname + url.search, (name) => isListed(name, settings.STRIP_QUERY));
  return admit(clientOf(settings, headers), settings, source).catch(asDeclined);
}
