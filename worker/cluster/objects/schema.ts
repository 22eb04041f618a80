/** Never edit a released entry: add one. Clock times are milliseconds since 1970. */
export const REPLICA_MIGRATIONS = [
  `
  CREATE TABLE copies (
    name TEXT PRIMARY KEY,
    version TEXT NOT NULL,
    start INTEGER NOT NULL,
    end INTEGER NOT NULL,
    filled_to INTEGER NOT NULL,
    supply TEXT NOT NULL
  );
  CREATE TABLE chunks (copy TEXT NOT NULL, start INTEGER NOT NULL, bytes BLOB NOT NULL, PRIMARY KEY (copy, start));
  CREATE TABLE bookings (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    ticket TEXT NOT NULL,
    caller TEXT NOT NULL,
    start INTEGER NOT NULL,
    end INTEGER NOT NULL,
    first_byte INTEGER NOT NULL,
    end_byte INTEGER NOT NULL,
    claimed INTEGER NOT NULL DEFAULT 0
  );
  `,
];

export const HEAD_MIGRATIONS = [
  `
  CREATE TABLE demand (
    key TEXT PRIMARY KEY,
    source TEXT NOT NULL,
    rate REAL NOT NULL DEFAULT 0,
    at INTEGER NOT NULL,
    expected_rate REAL NOT NULL DEFAULT 0,
    pinned_until INTEGER NOT NULL DEFAULT 0
  ) WITHOUT ROWID;
  CREATE TABLE held (key TEXT PRIMARY KEY, video TEXT NOT NULL);
  `,
];
