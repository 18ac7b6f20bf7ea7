CREATE TABLE metrics (
  project_id TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
  key TEXT NOT NULL,
  -- JSON.
  definition TEXT NOT NULL,
  created_at TEXT NOT NULL,
  updated_at TEXT NOT NULL,
  PRIMARY KEY (project_id, key)
) STRICT, WITHOUT ROWID;

-- Release 0.1.0 runs until the upload, and inserts experiments by position. So they get no new columns.
-- One that it made has no row here.
CREATE TABLE experiment_details (
  experiment_id TEXT PRIMARY KEY REFERENCES experiments ON DELETE CASCADE,
  -- JSON arrays: the keys of its metrics, and their definitions as they were at its start.
  metrics TEXT NOT NULL DEFAULT '[]',
  measured TEXT NOT NULL DEFAULT '[]',
  -- When the audit trail was told that it has a result.
  decided_at TEXT
) STRICT, WITHOUT ROWID;
CREATE INDEX started_experiments ON experiments (stopped_at) WHERE started_at IS NOT NULL;
