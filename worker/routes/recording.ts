import { Hono } from 'hono';
import { RECORDING_FORMAT, RECORDING_VERSION, type RecordedBatch, type RecordingPage } from '../common/recording.ts';
import { Refusal } from '../edge/refusal.ts';
import { ledgerOf } from '../ledger/stub.ts';
import { type AppEnv, scopeOf } from './context.ts';
import { allLedgers } from './stats.ts';

/** A shard, and a place in its recording. */
const CURSOR = /^(\d{1,2}):(\d{1,15})$/;

export const recordingRoutes = new Hono<AppEnv>()
  .get('/', async (c) => {
    const scope = scopeOf(c);
    const { env, settings, sampler } = scope.edge;
    const [shard, after = 0] =
      CURSOR.exec(c.req.query('after') || '0:0')
        ?.slice(1)
        .map(Number) ?? [];
    if (shard === undefined || shard >= settings.LEDGER_SHARDS) {
      throw new Refusal(400, 'after must be the next of an earlier page.');
    }
    await sampler.send(scope);
    const { batches, next } = await ledgerOf(env, shard).recording(after);
    const nextShard = shard + 1 < settings.LEDGER_SHARDS ? `${shard + 1}:0` : null;
    return c.json({
      format: RECORDING_FORMAT,
      version: RECORDING_VERSION,
      percent: settings.RECORD_VIEWERS,
      // RPC's types widen tuples to arrays.
      batches: batches as RecordedBatch[],
      next: next === undefined ? nextShard : `${shard}:${next}`,
    } satisfies RecordingPage);
  })

  .post('/erase', async (c) => {
    const scope = scopeOf(c);
    await scope.edge.sampler.send(scope);
    await Promise.all(allLedgers(scope.edge).map((ledger) => ledger.eraseRecording()));
    return c.json({ erased: true });
  });
