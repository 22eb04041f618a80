import { BUCKET_ORIGIN } from './origin/settings.ts';
import { parseSettings, type Settings, SettingsError } from './settings.ts';

const BINDINGS = { MANIFESTS: 'a KV namespace', PIECES: 'an R2 bucket', LEDGER: 'the Ledger Durable Object' };
const CLUSTER_BINDINGS = { CLUSTER_HEAD: 'the ClusterHead Durable Object', REPLICA: 'the Replica Durable Object' };

/** The settings, once they and the bindings that they rely on have been checked. */
export function configurationOf(env: object): Settings {
  const settings = parseSettings(env);
  for (const [name, kind] of Object.entries({ ...BINDINGS, ...(settings.CLUSTER_REPLICAS > 0 && CLUSTER_BINDINGS) })) {
    if (!Reflect.get(env, name)) throw new SettingsError(`${name} must be bound to ${kind}.`);
  }
  for (const origin of settings.ORIGINS) {
    const name = BUCKET_ORIGIN.exec(origin)?.[1];
    if (name && (name === 'PIECES' || typeof Reflect.get(env, name)?.head !== 'function')) {
      throw new SettingsError(`ORIGINS names r2://${name}, so ${name} must be bound to an R2 bucket of videos.`);
    }
  }
  return settings;
}
