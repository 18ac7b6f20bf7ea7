CREATE TABLE metrics (
  project_id TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
  key TEXT NOT NULL,
  -- JSON.
  definition TEXT NOT NULL,
  created_at TEXT NOT NULL,
  updated_at TEXT NOT NULL,
  PRIMARY KEY (project_id, key)
) STRICT, WITHOUT ROWID;

-- JSON arrays: the keys of its metrics, and their definitions as they were at its start.
ALTER TABLE experiments ADD COLUMN metrics TEXT NOT NULL DEFAULT '[]';
ALTER TABLE experiments ADD COLUMN measured TEXT NOT NULL DEFAULT '[]';
-- When the audit trail was told that it has a result.
ALTER TABLE experiments ADD COLUMN decided_at TEXT;
CREATE INDEX undecided_experiments ON experiments (stopped_at) WHERE decided_at IS NULL AND started_at IS NOT NULL;
