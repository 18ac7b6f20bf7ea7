-- Null, or JSON such as {"approvals": 1}.
ALTER TABLE environments ADD COLUMN protection TEXT;

ALTER TABLE audit ADD COLUMN comment TEXT;

-- A proposal holds any change. One in the older table, proposals, is read from there until it is next written.
CREATE TABLE change_proposals (
  id TEXT PRIMARY KEY,
  project_id TEXT NOT NULL REFERENCES projects ON DELETE CASCADE,
  -- Set where the change is within one environment.
  env_id TEXT REFERENCES environments ON DELETE CASCADE,
  -- A JSON array of every environment that it concerns.
  env_ids TEXT NOT NULL,
  -- Set where the change is to one flag or segment.
  item_id TEXT,
  key TEXT,
  status TEXT NOT NULL,
  revision INTEGER NOT NULL,
  -- When it applies itself or else expires, while it is pending.
  due_ms INTEGER,
  -- JSON: who proposed, approved and settled it.
  record TEXT NOT NULL,
  content_bytes INTEGER NOT NULL,
  expires_at TEXT NOT NULL,
  created_at TEXT NOT NULL
) STRICT;
CREATE INDEX change_proposals_by_project ON change_proposals (project_id, status);
CREATE INDEX change_proposals_due ON change_proposals (due_ms) WHERE due_ms IS NOT NULL;

-- The change and its explanation: one JSON text, in pieces that fit a row. It never changes.
CREATE TABLE proposal_parts (
  proposal_id TEXT NOT NULL REFERENCES change_proposals ON DELETE CASCADE,
  part INTEGER NOT NULL,
  text TEXT NOT NULL,
  PRIMARY KEY (proposal_id, part)
) STRICT;

CREATE TABLE proposal_items (
  proposal_id TEXT NOT NULL REFERENCES change_proposals ON DELETE CASCADE,
  item_id TEXT NOT NULL,
  -- A JSON array of the environments in which it switches this flag on. Null stands for the master switch.
  switches_on TEXT NOT NULL,
  PRIMARY KEY (proposal_id, item_id)
) STRICT, WITHOUT ROWID;

-- Whoever made a token may not approve what it proposes.
UPDATE credentials SET access = json_set(access, '$.token.createdBy', (
  SELECT actor ->> 'id' FROM audit
  WHERE workspace_id = credentials.workspace_id AND project_id IS NULL
    AND action = 'token.created' AND changes ->> '$.id.to' = credentials.id))
WHERE kind = 'token';
