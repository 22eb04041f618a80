/** Brings a Durable Object's database up to date. Entry n of `migrations` takes it from format n to n + 1. */
export function migrate(storage: DurableObjectStorage, owner: string, migrations: readonly string[]): void {
  const { sql } = storage;
  sql.exec('CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID');
  const [stored] = sql.exec<{ value: string }>("SELECT value FROM notes WHERE name = 'format'").toArray();
  const format = Number(stored?.value ?? 0);
  if (format > migrations.length) {
    throw new Error(
      `${owner} has format ${format}, and this release reads up to ${migrations.length}. Upgrade Snapseek.`,
    );
  }
  if (format === migrations.length) return;
  storage.transactionSync(() => {
    for (const migration of migrations.slice(format)) sql.exec(migration);
    sql.exec("INSERT OR REPLACE INTO notes VALUES ('format', ?)", String(migrations.length));
  });
}
