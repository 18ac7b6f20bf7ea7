-- A workspace with no row here keeps everything.
CREATE TABLE retention_settings (
  workspace_id TEXT PRIMARY KEY REFERENCES workspaces ON DELETE CASCADE,
  days INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- One row: when old and unused rows are next looked for.
CREATE TABLE cleanup (
  only INTEGER PRIMARY KEY CHECK (only = 0),
  due_ms INTEGER NOT NULL
) STRICT;
INSERT INTO cleanup (only, due_ms) VALUES (0, (unixepoch() + 86400) * 1000);

-- Projects that may hold key chunks which nothing refers to. Finding those reads much, so it waits for a reason.
CREATE TABLE chunk_sweeps (
  project_id TEXT PRIMARY KEY REFERENCES projects ON DELETE CASCADE
) STRICT, WITHOUT ROWID;
INSERT INTO chunk_sweeps (project_id) SELECT DISTINCT project_id FROM key_chunks;

-- A JSON array of the stored key chunks that its change refers to. Null for none.
ALTER TABLE change_proposals ADD COLUMN chunk_hashes TEXT;
