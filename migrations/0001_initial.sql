-- Times are RFC 3339 text in UTC with three decimals, so they sort as text.

CREATE TABLE workspaces (
  id TEXT PRIMARY KEY,
  name TEXT NOT NULL,
  strict_rate_limit INTEGER NOT NULL,
  created_at TEXT NOT NULL,
  updated_at TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE projects (
  id TEXT PRIMARY KEY,
  -- Null only for the reserved project that holds the workspace flags.
  workspace_id TEXT REFERENCES workspaces ON DELETE CASCADE,
  key TEXT NOT NULL,
  name TEXT NOT NULL,
  -- Rises with each change to a flag, a segment or the set of environments.
  revision INTEGER NOT NULL DEFAULT 0,
  -- Rises when an environment is added or removed.
  layout INTEGER NOT NULL DEFAULT 0,
  item_count INTEGER NOT NULL DEFAULT 0,
  created_at TEXT NOT NULL,
  updated_at TEXT NOT NULL,
  UNIQUE (workspace_id, key)
) STRICT, WITHOUT ROWID;

CREATE TABLE environments (
  id TEXT PRIMARY KEY,
  project_id TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
  key TEXT NOT NULL,
  name TEXT NOT NULL,
  version INTEGER NOT NULL,
  ruleset_bytes INTEGER NOT NULL DEFAULT 0,
  created_at TEXT NOT NULL,
  updated_at TEXT NOT NULL,
  UNIQUE (project_id, key)
) STRICT, WITHOUT ROWID;

-- Flags (configs too) and segments.
CREATE TABLE items (
  id TEXT PRIMARY KEY,
  project_id TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
  space TEXT NOT NULL CHECK (space IN ('flag', 'segment')),
  key TEXT NOT NULL,
  definition TEXT NOT NULL,
  -- The ETag of the definition.
  revision INTEGER NOT NULL,
  -- Rises with each change to the definition or to any state. Writers compare it to detect a race.
  stamp INTEGER NOT NULL,
  due_ms INTEGER,
  created_at TEXT NOT NULL,
  updated_at TEXT NOT NULL,
  UNIQUE (project_id, space, key)
) STRICT;
CREATE INDEX items_due ON items (due_ms) WHERE due_ms IS NOT NULL;

CREATE TABLE states (
  item_id TEXT NOT NULL REFERENCES items ON DELETE CASCADE,
  env_id TEXT NOT NULL REFERENCES environments ON DELETE CASCADE,
  doc TEXT NOT NULL,
  revision INTEGER NOT NULL,
  updated_at TEXT NOT NULL,
  PRIMARY KEY (item_id, env_id)
) STRICT, WITHOUT ROWID;

-- Who uses which prerequisite or segment. The target does not cascade: what is in use cannot be deleted.
CREATE TABLE links (
  from_id TEXT NOT NULL,
  env_id TEXT NOT NULL,
  to_id TEXT NOT NULL REFERENCES items,
  PRIMARY KEY (from_id, env_id, to_id),
  FOREIGN KEY (from_id, env_id) REFERENCES states (item_id, env_id) ON DELETE CASCADE
) STRICT, WITHOUT ROWID;
CREATE INDEX links_to ON links (to_id);

-- Pieces of long key lists, named by their content and shared by every state and version that holds them.
CREATE TABLE key_chunks (
  project_id TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
  hash TEXT NOT NULL,
  keys TEXT NOT NULL,
  PRIMARY KEY (project_id, hash)
) STRICT;

-- The ruleset entry of an item from this version on. A null entry marks its deletion.
CREATE TABLE history (
  env_id TEXT NOT NULL REFERENCES environments ON DELETE CASCADE,
  item_id TEXT NOT NULL,
  version INTEGER NOT NULL,
  space TEXT NOT NULL,
  key TEXT NOT NULL,
  entry TEXT,
  PRIMARY KEY (env_id, item_id, version)
) STRICT, WITHOUT ROWID;
CREATE INDEX history_by_version ON history (env_id, version);

CREATE TABLE versions (
  env_id TEXT NOT NULL REFERENCES environments ON DELETE CASCADE,
  version INTEGER NOT NULL,
  audit_id TEXT NOT NULL,
  item_count INTEGER NOT NULL,
  PRIMARY KEY (env_id, version)
) STRICT, WITHOUT ROWID;

-- No foreign keys: the trail outlives what it describes.
CREATE TABLE audit (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  workspace_id TEXT,
  project_id TEXT,
  env_id TEXT,
  action TEXT NOT NULL,
  actor TEXT NOT NULL,
  metadata TEXT NOT NULL,
  changes TEXT NOT NULL,
  item_count INTEGER NOT NULL,
  created_at TEXT NOT NULL
) STRICT;
CREATE INDEX audit_by_project ON audit (project_id) WHERE project_id IS NOT NULL;
CREATE INDEX audit_by_workspace ON audit (workspace_id) WHERE project_id IS NULL;

-- What an audit entry changed in one item: in its definition (an empty env_id) or in one environment.
CREATE TABLE audit_items (
  seq INTEGER NOT NULL REFERENCES audit,
  item_id TEXT NOT NULL,
  env_id TEXT NOT NULL,
  env_key TEXT,
  space TEXT NOT NULL,
  key TEXT NOT NULL,
  changes TEXT NOT NULL,
  PRIMARY KEY (seq, item_id, env_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX audit_items_by_item ON audit_items (item_id, seq);

-- Members, API tokens and SDK keys.
CREATE TABLE credentials (
  id TEXT PRIMARY KEY,
  workspace_id TEXT REFERENCES workspaces ON DELETE CASCADE,
  project_id TEXT REFERENCES projects ON DELETE CASCADE,
  env_id TEXT REFERENCES environments ON DELETE CASCADE,
  kind TEXT NOT NULL CHECK (kind IN ('member', 'token', 'sdk')),
  name TEXT NOT NULL,
  access TEXT NOT NULL,
  hash TEXT NOT NULL UNIQUE,
  hint TEXT NOT NULL,
  expires_at TEXT,
  created_at TEXT NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX credentials_by_workspace ON credentials (workspace_id, kind);
CREATE INDEX credentials_by_environment ON credentials (env_id) WHERE env_id IS NOT NULL;
CREATE UNIQUE INDEX members_by_email ON credentials (workspace_id, lower(name)) WHERE kind = 'member';

CREATE TABLE sessions (
  hash TEXT PRIMARY KEY,
  -- Null for the root token, whose sessions are hashed together with it and so end when it changes.
  credential_id TEXT REFERENCES credentials ON DELETE CASCADE,
  expires_at TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE proposals (
  id TEXT PRIMARY KEY,
  project_id TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
  env_id TEXT NOT NULL REFERENCES environments ON DELETE CASCADE,
  item_id TEXT NOT NULL,
  space TEXT NOT NULL,
  key TEXT NOT NULL,
  base_revision INTEGER NOT NULL,
  rules_before TEXT NOT NULL,
  rules_after TEXT NOT NULL,
  status TEXT NOT NULL CHECK (status IN ('pending', 'applied', 'cancelled')),
  proposer TEXT NOT NULL,
  settled_by TEXT,
  settled_at TEXT,
  expires_at TEXT NOT NULL,
  created_at TEXT NOT NULL
) STRICT;
CREATE INDEX proposals_by_project ON proposals (project_id, created_at);

-- What the edge should hold against what KV has. A row outlives its subject, to publish the deletion.
CREATE TABLE publications (
  topic TEXT PRIMARY KEY,
  serial INTEGER NOT NULL,
  published_serial INTEGER NOT NULL DEFAULT 0,
  published_version INTEGER NOT NULL DEFAULT 0
) STRICT, WITHOUT ROWID;
CREATE INDEX publications_behind ON publications (serial) WHERE serial > published_serial;

-- Always empty. D1 has no interactive transactions, so a batch aborts itself by inserting here.
CREATE TABLE guards (
  reason TEXT NOT NULL,
  CONSTRAINT lost_race CHECK (reason <> 'lost_race'),
  CONSTRAINT ruleset_too_large CHECK (reason <> 'ruleset_too_large'),
  CONSTRAINT too_many_items CHECK (reason <> 'too_many_items')
) STRICT;

INSERT INTO projects (id, key, name, created_at, updated_at)
VALUES ('00000000-0000-4000-8000-000000000001', 'instance', 'Workspace flags',
        strftime('%Y-%m-%dT%H:%M:%fZ'), strftime('%Y-%m-%dT%H:%M:%fZ'));
INSERT INTO environments (id, project_id, key, name, version, created_at, updated_at)
VALUES ('00000000-0000-4000-8000-000000000002', '00000000-0000-4000-8000-000000000001', 'production',
        'Production', 1, strftime('%Y-%m-%dT%H:%M:%fZ'), strftime('%Y-%m-%dT%H:%M:%fZ'));
INSERT INTO publications (topic, serial)
VALUES ('project:00000000-0000-4000-8000-000000000001', 1),
       ('environment:00000000-0000-4000-8000-000000000002', 1);
