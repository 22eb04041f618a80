import { policySettings } from '../policy/settings.ts';
import type { Settings } from '../settings.ts';
import { shardOfKey } from '../store/shards.ts';
import type { Database } from './database.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';
import { SqlPolicyStore } from './sql-policy-store.ts';
import type { Videos } from './videos.ts';

const VIDEOS_A_JOB = 200;
/** The key after which videos have yet to be handed to the policy. */
const ADOPTED_UP_TO = 'adopted-up-to';

/** Whether the note had another value before. A new Ledger has nothing to carry over. */
function noteChanged(db: Database, name: string, value: unknown): boolean {
  const before = db.note(name);
  if (JSON.stringify(before) === JSON.stringify(value)) return false;
  db.setNote(name, value);
  return before !== undefined;
}

/**
 * Gives the policy its periodic turns, and carries a full cache over a change of settings: a new policy adopts what
 * is kept, a smaller budget evicts, and videos that now hash to another shard are dropped.
 */
export function upkeepQueue(db: Database, videos: Videos, settings: Settings, shard: number): JobQueue {
  const policy = ['SEGMENT_SIZE', ...Object.keys(policySettings)].map((name) => [name, Reflect.get(settings, name)]);
  db.transaction(() => {
    const newPolicy = noteChanged(db, 'policy', Object.fromEntries(policy));
    const newShare = noteChanged(db, 'share', { budget: settings.CACHE_BUDGET, shards: settings.LEDGER_SHARDS });
    if (newPolicy) SqlPolicyStore.clearPolicy(db);
    if (newPolicy || newShare) db.setNote(ADOPTED_UP_TO, '');
  });

  return soloQueue(
    () => (db.note(ADOPTED_UP_TO) === undefined ? videos.tickAt : 0),
    async () =>
      videos.batch((batch) => {
        const after = db.note<string>(ADOPTED_UP_TO);
        if (after === undefined) return;
        const rows = db.query<{ key: string }>(
          'SELECT key FROM videos WHERE key > ? ORDER BY key LIMIT ?',
          after,
          VIDEOS_A_JOB,
        );
        for (const { key } of rows) {
          const video = batch.store.get(key);
          if (shardOfKey(key, settings.LEDGER_SHARDS) !== shard) videos.drop(batch, key);
          else if (video) batch.runner.adopt(video, batch.now);
        }
        db.setNote(ADOPTED_UP_TO, rows.at(-1)?.key);
      }),
  );
}
