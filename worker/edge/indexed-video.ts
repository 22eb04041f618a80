import { merge } from '../common/extent.ts';
import { within } from '../common/timing.ts';
import type { Declined } from '../ledger/inspection.ts';
import type { Known } from '../ledger/ledger.ts';
import { ledgerOf } from '../ledger/stub.ts';
import { FIRST_BYTE, probe, release } from '../origin/probe.ts';
import { reasonOf } from '../origin/reasons.ts';
import type { Indexed } from '../store/indexes.ts';
import type { Manifest, Pack } from '../store/manifest.ts';
import { shardOfKey } from '../store/shards.ts';
import { lookUp } from './lookup.ts';
import { Refusal } from './refusal.ts';
import { mayServe } from './revalidation.ts';
import type { IndexedVideo, Seams } from './seams.ts';
import { noteBypass, originTask, type Visit } from './visit.ts';

function indexedVideo(manifest: Manifest, indexed: Indexed): IndexedVideo {
  const keptIn = (isChosen: (pack: Pack) => boolean) =>
    merge(manifest.pieces.filter(({ pack }) => isChosen(manifest.packs[pack] as Pack)));
  return { ...indexed, manifest, keptIn };
}

export function ledgerFor({ edge, key, calls }: Pick<Visit, 'edge' | 'key' | 'calls'>) {
  calls.spend();
  return ledgerOf(edge.env, shardOfKey(key, edge.settings.LEDGER_SHARDS));
}

function learn(visit: Visit & Seams, known: Known): IndexedVideo {
  const { manifest, index } = known;
  visit.edge.manifests.remember(visit, manifest);
  visit.edge.records.shareIndex(visit, manifest.version, index);
  return (
    visit.titles.learn(visit, known) ?? indexedVideo(manifest, visit.edge.layouts.remember(manifest.version, index))
  );
}

/** Undefined for a video that is cold, or when the stores fail: the seek then goes as it always did. */
export async function findVideo(visit: Visit & Seams): Promise<IndexedVideo | undefined> {
  const { manifest } = await lookUp(visit, false);
  if (!manifest) return undefined;
  if (manifest.partOf) {
    const title = await visit.titles.find(visit, manifest);
    if (title) return title;
  } else {
    const { layouts, records } = visit.edge;
    const record = layouts.get(manifest.version) ? undefined : await records.index(visit, manifest.version);
    const indexed = record ? layouts.remember(manifest.version, record) : layouts.get(manifest.version);
    if (indexed) return indexedVideo(manifest, indexed);
  }
  try {
    // KV may show a manifest before its index.
    const known = await within<Known | undefined>(
      visit.edge.settings.STORAGE_TIMEOUT * 1000,
      ledgerFor(visit).known(visit.key),
    );
    return known && learn(visit, known);
  } catch (error) {
    noteBypass(visit, 'ledger-failed', error);
    return undefined;
  }
}

export function refusalOf(declined: Declined): Refusal {
  return Object.assign(worded(declined), { why: { cause: declined.declined, reason: declined.reason } });
}

function worded({ declined, status, reason }: Declined): Refusal {
  if (declined === 'ledger-busy')
    return new Refusal(503, 'The Ledger is busy indexing other videos. Try again shortly.');
  if (declined !== 'origin-status' && status !== 502)
    return new Refusal(422, `This file is not cached: ${declined}.${reason ? ` ${reason}` : ''}`);
  if (status === 404 || status === 410) return new Refusal(404, 'The origin has no such file.');
  if (status === 401 || status === 403) return new Refusal(403, 'The origin refuses this file.');
  return new Refusal(
    502,
    `The origin could not give this file: ${declined === 'origin-status' ? `status ${status}` : declined}.`,
  );
}

/** A busy Ledger makes room only for a file that the origin is known to have, so that missing ones cannot crowd it. */
async function haveIndexed(visit: Visit): Promise<Known | Declined> {
  const { key, source } = visit;
  const answer: Known | Declined = await ledgerFor(visit).lookUp(key, source, 'asked');
  if (!('declined' in answer) || answer.declined !== 'ledger-busy') return answer;
  const found = await probe(originTask(visit), FIRST_BYTE);
  release(found);
  if ('response' in found && found.cause === 'origin-status') {
    return { declined: found.cause, status: found.response.status, reason: reasonOf(found, visit.edge.pool) };
  }
  return ledgerFor(visit).lookUp(key, source, 'found');
}

/** Waits for the Ledger to index a cold video. */
export async function requireVideo(visit: Visit & Seams): Promise<IndexedVideo> {
  const found = await findVideo(visit);
  if (found) return found;
  const answer = await haveIndexed(visit);
  if ('declined' in answer) throw refusalOf(answer);
  if (!(await mayServe(visit, answer.manifest, false))) throw new Refusal(403, 'The origin refuses this file.');
  return learn(visit, answer);
}
