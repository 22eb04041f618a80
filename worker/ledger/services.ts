import { createLog } from '../common/log.ts';
import { configurationOf } from '../configuration.ts';
import type { Env } from '../env.ts';
import { shardOfName } from '../store/shards.ts';
import { Titles } from '../titles/ledger/titles.ts';
import { Admission } from './admission.ts';
import { Database } from './database.ts';
import { applyDemand } from './demand.ts';
import { Files } from './files.ts';
import { Filler } from './filler.ts';
import { Crew } from './job-runner.ts';
import { OriginAccess } from './origin-access.ts';
import { Outbox } from './outbox.ts';
import { Stock } from './piece-table.ts';
import { Findings } from './repairs.ts';
import { Sweep } from './sweep.ts';
import { upkeepDuty } from './upkeep.ts';
import { Videos } from './videos.ts';

/** An object woken by its alarm may not be told its name, so the number is kept. */
function shardOf(db: Database, id: DurableObjectId): number {
  const known = db.note<number>('shard');
  const shard = known ?? shardOfName(id.name);
  if (shard === undefined) throw new Error('A Ledger must be reached by the name of its shard.');
  if (known === undefined) db.setNote('shard', shard);
  return shard;
}

/** Puts a Ledger together. */
export function assemble(state: DurableObjectState, env: Env) {
  const settings = configurationOf(env);
  const log = createLog(settings.LOG_LEVEL);
  const db = new Database(state.storage);
  const shard = shardOf(db, state.id);
  const budget = Math.floor(settings.CACHE_BUDGET / settings.LEDGER_SHARDS);

  const origin = new OriginAccess(db, env, settings, log);
  const outbox = new Outbox(db, env.MANIFESTS, log);
  const stock = new Stock(db, env.PIECES, budget, log);
  const sweep = new Sweep(db, env.PIECES, stock, shard, log);
  const files = new Files(db, stock, outbox);
  const videos: Videos = new Videos({ db, settings, budget, files, outbox, origin, titles: () => titles });
  const titles = new Titles({ db, files, origin, log, shard, stock, outbox, videos });
  const base = { settings, log, db, shard, budget, origin, outbox, stock, sweep, files, videos, titles };

  const findings = new Findings(base);
  const filler = new Filler({ ...base, onChanged: (file) => videos.batch((batch) => findings.changed(batch, file)) });
  const admission = new Admission({
    ...base,
    replay(batch, events) {
      for (const event of events) applyDemand(batch, event, origin.traffic);
    },
  });
  const upkeep = upkeepDuty(db, videos, settings, shard);
  const duties = [stock.duty, outbox.duty, admission, filler, ...titles.duties, upkeep, findings.duty, sweep.duty];
  return { ...base, findings, filler, admission, crew: new Crew(state.storage, duties, settings.CALL_LIMIT, log) };
}

export type Parts = ReturnType<typeof assemble>;
