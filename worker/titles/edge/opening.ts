import { cacheKey } from '../../common/cache-key.ts';
import { weightOf } from '../../common/lru.ts';
import { within } from '../../common/timing.ts';
import { subjectOf, viewerOf } from '../../edge/demand.ts';
import { lookUp } from '../../edge/lookup.ts';
import { pullTitleFile } from '../../edge/pull.ts';
import type { Target } from '../../edge/visit.ts';
import type { Declined } from '../../ledger/inspection.ts';
import type { Known } from '../../ledger/ledger.ts';
import { ledgerOf } from '../../ledger/stub.ts';
import { folderOf } from '../../media/playlist-names.ts';
import { shardOfKey } from '../../store/shards.ts';
import { isMaster, parseMaster } from '../parse/hls.ts';
import { Tally } from '../parse/limits.ts';
import type { Playlist } from '../parse/rewrite.ts';
import { PlaylistError } from '../parse/title.ts';
import type { TitleVisit } from './isolate-titles.ts';
import type { FoundTitle } from './title-finder.ts';
import { titleWideToken } from './vouch-ahead.ts';

/** Past this, a title goes to the Ledger in the batches of demand, which a flood cannot swell. */
const OPENING_AT_ONCE = 4;
/** Short of the 30 s that work may go on after a reply. */
const OPENING_MS = 20_000;
const DECLINED_MS = 10_000;

type Named = Pick<Target, 'key' | 'source'>;

function openings(visit: TitleVisit) {
  const { opening } = visit.memory;
  // A request that was cancelled never reports back.
  for (const [key, { at }] of opening) if (Date.now() - at > OPENING_MS) opening.delete(key);
  return opening;
}

/** Resolves once the Ledger has answered for the titles that this file may belong to. Undefined if none is awaited. */
export function titlesOpening(visit: TitleVisit): Promise<unknown> | undefined {
  const above = [...openings(visit)].filter(([key]) => visit.key.startsWith(folderOf(key)));
  return above.length > 0
    ? within(OPENING_MS, Promise.all(above.map(([, { done }]) => done))).catch(() => {})
    : undefined;
}

/** Gives the title's key if the Ledger has it or takes it in. */
async function askLedger(visit: TitleVisit, { key, source }: Named): Promise<string | undefined> {
  const { edge, calls } = visit;
  const { finder, declined } = visit.memory;
  try {
    // The Ledger must hear of a change before it is asked for the title again.
    await edge.reporter.send(visit);
    calls.spend();
    const ledger = ledgerOf(edge.env, shardOfKey(key, edge.settings.LEDGER_SHARDS));
    const answer = await within<Known | Declined>(OPENING_MS, ledger.lookUp(key, source, 'watched'));
    if (!('declined' in answer)) return finder.remember(visit, answer)?.manifest.key;
    if (answer.declined === 'lookalike') return undefined;
  } catch (error) {
    edge.log('warn', 'demand-dropped', { cause: 'ledger-failed', path: key, error });
  }
  declined.set(source, Date.now(), weightOf(source));
  return undefined;
}

/** The playlist went past the cache. Checking it shows a change to the title, and gives the Ledger a token to fill with. */
async function checkOwnPlaylist(visit: TitleVisit, { manifest: title }: FoundTitle): Promise<void> {
  titleWideToken(visit, title.key);
  const { manifest } = await lookUp(visit, false);
  if (manifest?.key === title.key)
    visit.edge.reporter.add(visit, { ...subjectOf(visit, title.version), type: 'asked' });
}

async function findOrAsk(visit: TitleVisit, candidates: readonly Named[]): Promise<void> {
  const { finder, declined, watching } = visit.memory;
  const viewer = viewerOf(visit);
  const likely = [visit.key, watching.get(viewer)?.title];
  const found = await finder.holding(visit, visit.key, likely);
  if (found) visit.edge.prefetcher.bring(visit, found.manifest, 'first');
  if (found && (found.manifest.guarded || visit.source !== visit.key)) visit.background(checkOwnPlaylist(visit, found));
  let title = found?.manifest.key;
  for (const named of candidates) {
    if (Date.now() - (declined.get(named.source) ?? 0) > DECLINED_MS) title ??= await askLedger(visit, named);
  }
  if (title && watching.get(viewer)?.title !== title) watching.set(viewer, { title }, weightOf(viewer, title));
}

function noteMediaPlaylists(visit: TitleVisit, { format, text }: Playlist): void {
  const { edge, key, source } = visit;
  if (format !== 'hls' || !isMaster(text)) return;
  const { paths, masters } = visit.memory;
  try {
    for (const { url } of parseMaster(text, source, new Tally(paths.resolve)).streams) {
      masters.set(
        cacheKey(url, [...edge.settings.IGNORE_QUERY, ...edge.settings.STRIP_QUERY]),
        { key, source },
        weightOf(url, key, source),
      );
    }
  } catch (error) {
    // The Ledger will say why.
    if (!(error instanceof PlaylistError)) throw error;
  }
}

/** A viewer has fetched an on-demand playlist: behind the reply, has this isolate and the Ledger learn its title. */
export function openTitle(visit: TitleVisit, playlist: Playlist): void {
  const { masters, finder } = visit.memory;
  const opening = openings(visit);
  noteMediaPlaylists(visit, playlist);
  // A media playlist is a title of its own only where no master will have it.
  const holder = finder.holders(visit.key).find((key) => key !== visit.key);
  const master = masters.get(visit.key) ?? (holder === undefined ? undefined : { key: holder, source: holder });
  const candidates = master ? [master, visit] : [visit];
  const [first = visit] = candidates;
  if (opening.has(first.key)) return;
  if (opening.size >= OPENING_AT_ONCE) {
    visit.edge.reporter.add(visit, { ...subjectOf({ ...visit, ...first }, undefined), type: 'asked' });
    return;
  }
  const done = findOrAsk(visit, candidates).finally(() => opening.delete(first.key));
  opening.set(first.key, { at: Date.now(), done });
  visit.background(done);
}

/**
 * Every start waits for the playlists, whether or not the policy keeps them. The viewer's own copy cannot be kept,
 * since it may have been fetched with their headers.
 */
export async function bringPlaylistNear(visit: TitleVisit): Promise<void> {
  await titlesOpening(visit);
  const title = (await visit.memory.finder.holding(visit, visit.key, [visit.key]))?.manifest;
  if (title?.contents && !title.guarded) await pullTitleFile(visit, title);
}
