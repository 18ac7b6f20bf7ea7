-- A running experiment is also in the state of its flag, which is what the edge evaluates.
CREATE TABLE experiments (
  id TEXT PRIMARY KEY,
  flag_id TEXT NOT NULL REFERENCES items ON DELETE CASCADE,
  env_id TEXT NOT NULL REFERENCES environments ON DELETE CASCADE,
  name TEXT NOT NULL,
  variants TEXT NOT NULL,
  status TEXT NOT NULL CHECK (status IN ('draft', 'running', 'stopped')),
  revision INTEGER NOT NULL,
  started_at TEXT,
  stopped_at TEXT,
  created_at TEXT NOT NULL,
  updated_at TEXT NOT NULL
) STRICT;
CREATE INDEX experiments_by_flag ON experiments (flag_id);
CREATE INDEX experiments_by_environment ON experiments (env_id);
CREATE UNIQUE INDEX one_running_experiment ON experiments (flag_id, env_id) WHERE status = 'running';
