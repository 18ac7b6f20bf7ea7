-- One that has not ended is also in the state of its flag, which is what the edge evaluates.
CREATE TABLE rollouts (
  id TEXT PRIMARY KEY,
  flag_id TEXT NOT NULL REFERENCES items ON DELETE CASCADE,
  env_id TEXT NOT NULL REFERENCES environments ON DELETE CASCADE,
  -- A JSON array of the keys of its metrics.
  guards TEXT NOT NULL,
  revision INTEGER NOT NULL,
  created_at TEXT NOT NULL,
  -- Null while it is running or paused.
  ended_at TEXT,
  -- JSON: its plan, its progress and its timeline.
  record TEXT NOT NULL
) STRICT;
CREATE INDEX rollouts_by_flag ON rollouts (flag_id);
CREATE INDEX rollouts_by_environment ON rollouts (env_id, ended_at);
CREATE INDEX live_rollouts ON rollouts (env_id) WHERE ended_at IS NULL;
