import { createLog, type Log } from '../common/log.ts';
import { configurationOf } from '../configuration.ts';
import { BUCKET_ORIGIN } from '../origin/settings.ts';
import type { Settings } from '../settings.ts';
import type { StoreBindings } from '../store/bindings.ts';
import { shardOfName } from '../store/shards.ts';
import { Admission } from './admission.ts';
import { Database } from './database.ts';
import { Doubts } from './doubts.ts';
import { Files, type StoredFile } from './files.ts';
import { Filler } from './filler.ts';
import { JobRunner } from './job-runner.ts';
import { Lookalikes } from './lookalikes.ts';
import { NotCached } from './not-cached.ts';
import { OriginAccess } from './origin-access.ts';
import { Outbox } from './outbox.ts';
import { PackTable } from './pack-table.ts';
import { PassingBytes } from './passing-bytes.ts';
import { Publisher } from './publisher.ts';
import { Repairs } from './repairs.ts';
import { Sweep } from './sweep.ts';
import type { TitleSeam } from './title-seam.ts';
import { upkeepQueue } from './upkeep.ts';
import { Videos } from './videos.ts';

/** What a plug-in may use of its Ledger. */
export interface PluginServices {
  readonly settings: Settings;
  readonly log: Log;
  readonly db: Database;
  readonly shard: number;
  readonly origin: OriginAccess;
  readonly outbox: Outbox;
  readonly packs: PackTable;
  readonly files: Files;
  readonly videos: Videos;
  readonly passing: PassingBytes;
  readonly publisher: Publisher;
  readonly notCached: NotCached;
}

export interface LedgerPlugins {
  titles(services: PluginServices): TitleSeam;
}

/** An object woken by its alarm may not be told its name, so the number is kept. */
function shardOf(db: Database, id: DurableObjectId): number {
  const known = db.note<number>('shard');
  const shard = known ?? shardOfName(id.name);
  if (shard === undefined) throw new Error('A Ledger must be reached by the name of its shard.');
  if (known === undefined) db.setNote('shard', shard);
  return shard;
}

/** Puts a Ledger together. */
export function assemble(state: DurableObjectState, env: StoreBindings, plugins: LedgerPlugins) {
  const settings = configurationOf(env);
  const log = createLog(settings.LOG_LEVEL);
  const db = new Database(state.storage);
  const shard = shardOf(db, state.id);
  const budget = Math.floor(settings.CACHE_BUDGET / settings.LEDGER_SHARDS);

  const origin = new OriginAccess(db, env, settings, log);
  const outbox = new Outbox(db, env.MANIFESTS, log, (video) => {
    const manifest = publisher.manifestOf(video);
    return manifest ? JSON.stringify(manifest) : null;
  });
  const packs = new PackTable(db, env.PIECES, budget, log);
  const sweep = new Sweep(db, env.PIECES, packs, shard, log);
  const files = new Files(db, outbox);
  const passing = new PassingBytes();
  const publisher: Publisher = new Publisher({ db, files, packs, outbox, titles: () => titles });
  const videos: Videos = new Videos({ db, settings, budget, files, outbox, packs, origin, titles: () => titles });
  const notCached = new NotCached(db);
  const shared = { settings, db, files, origin, log, shard, packs, outbox, videos, passing, publisher, notCached };
  const titles = plugins.titles(shared);
  const lookalikes = new Lookalikes({ db, files, budget });
  const tellsWatched =
    settings.POLICY !== 'adaptive' || !settings.ORIGINS.every((origin) => BUCKET_ORIGIN.test(origin));
  const base = { ...shared, budget, sweep, titles, lookalikes, tellsWatched };

  const repairs = new Repairs(base);
  const onChanged = (file: StoredFile) => videos.batch((batch) => repairs.changed(batch, file));
  const filler = new Filler({ ...base, onChanged });
  const admission = new Admission(base);
  const doubts = new Doubts({
    ...base,
    onReplaced(file, source) {
      onChanged(file);
      const { key } = file.record;
      if (key === file.video) admission.hold({ type: 'asked', key, source });
    },
  });
  const upkeep = upkeepQueue(db, videos, settings, shard);
  const queues = [
    packs.queue,
    outbox.queue,
    admission,
    filler,
    ...titles.queues,
    upkeep,
    repairs.queue,
    doubts.queue,
    sweep.queue,
  ];
  return {
    ...base,
    repairs,
    doubts,
    filler,
    admission,
    jobs: new JobRunner(state.storage, queues, settings.CALL_LIMIT, log),
  };
}

export type Services = ReturnType<typeof assemble>;
