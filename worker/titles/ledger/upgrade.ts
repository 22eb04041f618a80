import type { PluginServices } from '../../ledger/services.ts';

/** Format 1 gave each of a title's files a manifest in KV. This has the title's own take their place, and its pieces packed. */
export function upgradeTitle({ db, files, outbox, publisher }: PluginServices, key: string): void {
  const statement = `UPDATE files SET published_at = 0 WHERE video = ?1 AND key != ?1 AND published_at > 0
    RETURNING record ->> 'name' AS name`;
  const outdated = db.query<{ name: string }>(statement, key);
  if (outdated.length === 0) return;
  publisher.publish(key);
  outbox.hurry(files.get(key)?.record.name ?? '');
  for (const { name } of outdated) outbox.put(name, null);
  files.touch(key);
}
