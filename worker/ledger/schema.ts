/** Entry n takes the Ledger from format n to n + 1. Never edit a released entry: add one. */
export const MIGRATIONS = [
  `
  CREATE TABLE videos (
    key TEXT PRIMARY KEY,
    version TEXT NOT NULL,
    kept TEXT NOT NULL DEFAULT '[]',
    kept_bytes INTEGER NOT NULL DEFAULT 0,
    state TEXT,
    plays INTEGER NOT NULL DEFAULT 0,
    last_played INTEGER NOT NULL,
    seeks TEXT NOT NULL DEFAULT '[]'
  );
  CREATE INDEX videos_by_standing ON videos ((kept_bytes > 0) + (plays > 1), last_played);

  CREATE TABLE indexes (version TEXT PRIMARY KEY, record TEXT NOT NULL);

  CREATE TABLE ranks (video TEXT, queue INTEGER, priority REAL NOT NULL, PRIMARY KEY (video, queue)) WITHOUT ROWID;
  CREATE INDEX ranks_in_order ON ranks (queue, priority, video);

  CREATE TABLE files (
    key TEXT PRIMARY KEY,
    video TEXT NOT NULL,
    version TEXT NOT NULL,
    mark TEXT NOT NULL,
    record TEXT NOT NULL,
    wanted TEXT NOT NULL DEFAULT '[]',
    due INTEGER,
    failures INTEGER NOT NULL DEFAULT 0,
    published_at INTEGER NOT NULL DEFAULT 0
  );
  CREATE INDEX files_by_video ON files (video);
  CREATE INDEX files_by_mark ON files (mark);
  CREATE INDEX files_due ON files (due) WHERE due IS NOT NULL;

  CREATE TABLE pieces (
    version TEXT,
    start INTEGER,
    end INTEGER,
    state TEXT NOT NULL CHECK (state IN ('writing', 'stored', 'doomed')),
    PRIMARY KEY (version, start, end)
  ) WITHOUT ROWID;
  CREATE INDEX pieces_unsettled ON pieces (state) WHERE state != 'stored';

  CREATE TABLE titles (
    key TEXT PRIMARY KEY,
    usage TEXT NOT NULL DEFAULT '[]',
    warmed INTEGER NOT NULL DEFAULT 0,
    due INTEGER
  ) WITHOUT ROWID;
  CREATE INDEX titles_due ON titles (due) WHERE due IS NOT NULL;

  CREATE TABLE claims (
    title TEXT NOT NULL,
    file TEXT NOT NULL,
    wanted TEXT NOT NULL,
    listing INTEGER NOT NULL DEFAULT 0,
    due INTEGER,
    failures INTEGER NOT NULL DEFAULT 0,
    UNIQUE (title, file)
  );
  CREATE INDEX claims_by_file ON claims (file);
  CREATE INDEX claims_due ON claims (due) WHERE due IS NOT NULL;

  CREATE TABLE folders (folder TEXT NOT NULL, title TEXT NOT NULL, prefix TEXT NOT NULL, name TEXT NOT NULL);
  CREATE INDEX folders_by_folder ON folders (folder);
  CREATE INDEX folders_by_title ON folders (title);

  CREATE TABLE outbox (name TEXT PRIMARY KEY, value TEXT, due INTEGER NOT NULL);
  CREATE INDEX outbox_due ON outbox (due);

  CREATE TABLE history (at INTEGER PRIMARY KEY, sample TEXT NOT NULL);

  CREATE TABLE totals (videos INTEGER, wanted INTEGER, pieces INTEGER, stored INTEGER);
  INSERT INTO totals VALUES (0, 0, 0, 0);
  CREATE TRIGGER video_added AFTER INSERT ON videos
    BEGIN UPDATE totals SET videos = videos + 1, wanted = wanted + NEW.kept_bytes; END;
  CREATE TRIGGER video_resized AFTER UPDATE OF kept_bytes ON videos WHEN NEW.kept_bytes != OLD.kept_bytes
    BEGIN UPDATE totals SET wanted = wanted + NEW.kept_bytes - OLD.kept_bytes; END;
  CREATE TRIGGER video_removed AFTER DELETE ON videos
    BEGIN UPDATE totals SET videos = videos - 1, wanted = wanted - OLD.kept_bytes; END;
  CREATE TRIGGER piece_added AFTER INSERT ON pieces
    BEGIN UPDATE totals SET pieces = pieces + 1, stored = stored + NEW.end - NEW.start; END;
  CREATE TRIGGER piece_removed AFTER DELETE ON pieces
    BEGIN UPDATE totals SET pieces = pieces - 1, stored = stored - (OLD.end - OLD.start); END;
  `,
  // Pieces go into packs. Each stored piece becomes a pack of one, under the key that it has.
  `
  CREATE TABLE packs (
    key TEXT PRIMARY KEY,
    video TEXT NOT NULL,
    bytes INTEGER NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('writing', 'stored', 'doomed')),
    prefixes INTEGER NOT NULL DEFAULT 0,
    place REAL NOT NULL DEFAULT 0,
    pieces TEXT NOT NULL DEFAULT '[]',
    delete_at INTEGER NOT NULL DEFAULT 0
  ) WITHOUT ROWID;
  INSERT INTO packs (key, video, bytes, state, prefixes, place, pieces)
    SELECT 'v1/' || p.version || '/' || p.start || '-' || p.end, coalesce(f.video, ''), p.end - p.start,
      iif(p.state = 'stored' AND f.video IS NOT NULL, 'stored', 'doomed'),
      p.start < 4194304 OR p.start IS NOT lag(p.end) OVER (PARTITION BY p.version ORDER BY p.start),
      coalesce(1.0 * p.start / (f.record ->> 'size'), 0), json_array(json_array(p.version, p.start, p.end))
    FROM pieces p LEFT JOIN files f ON f.version = p.version;
  DROP TRIGGER piece_added;
  DROP TRIGGER piece_removed;
  DROP TABLE pieces;
  CREATE INDEX packs_by_video ON packs (video);
  CREATE INDEX packs_unsettled ON packs (state, delete_at) WHERE state != 'stored';
  CREATE TRIGGER pack_added AFTER INSERT ON packs
    BEGIN UPDATE totals SET pieces = pieces + json_array_length(NEW.pieces), stored = stored + NEW.bytes; END;
  CREATE TRIGGER pack_resized AFTER UPDATE OF bytes ON packs WHEN NEW.bytes != OLD.bytes
    BEGIN UPDATE totals SET stored = stored + NEW.bytes - OLD.bytes,
      pieces = pieces + json_array_length(NEW.pieces) - json_array_length(OLD.pieces); END;
  CREATE TRIGGER pack_removed AFTER DELETE ON packs
    BEGIN UPDATE totals SET pieces = pieces - json_array_length(OLD.pieces), stored = stored - OLD.bytes; END;

  ALTER TABLE outbox ADD COLUMN video TEXT;
  `,
  'CREATE TABLE recording (through INTEGER PRIMARY KEY, at INTEGER NOT NULL, batch TEXT NOT NULL);',
  // What was fetched with a token goes: a playlist's bytes, and any header that may repeat the token.
  `
  UPDATE files SET record = json_set(record, '$.unvetted', json('true'));
  UPDATE files SET due = 0, record = json_set(record, '$.headers', json((
      SELECT json_group_object(key, value) FROM json_each(files.record, '$.headers')
      WHERE key IN ('content-type', 'etag', 'last-modified', 'cache-control'))))
    WHERE record ->> 'guarded';
  UPDATE files SET wanted = '[]' WHERE record ->> 'guarded' AND key IN (SELECT key FROM titles);
  UPDATE claims SET wanted = '[]' WHERE file = title AND file IN (SELECT key FROM files WHERE record ->> 'guarded');
  `,
];
