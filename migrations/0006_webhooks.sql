-- The audit trail is the outbox. Entries of the project with a seq above queued_seq are still to be sent, so whatever
-- prunes the trail must keep those, and also the newest entry of all, or its seq would be used again.
CREATE TABLE webhooks (
  id TEXT PRIMARY KEY,
  workspace_id TEXT REFERENCES workspaces ON DELETE CASCADE,
  -- No foreign keys: a webhook outlives its project or environment until it has told of the deletion.
  project_id TEXT NOT NULL,
  env_id TEXT,
  project_key TEXT NOT NULL,
  name TEXT,
  format TEXT NOT NULL,
  -- A JSON array of event types and families, or null for all.
  events TEXT,
  enabled INTEGER NOT NULL,
  url TEXT NOT NULL,
  host TEXT NOT NULL,
  -- JSON: the secret, and earlier ones that still sign.
  secrets TEXT NOT NULL,
  -- Where the links in its messages lead.
  origin TEXT NOT NULL,
  -- Rises with each change by an admin.
  revision INTEGER NOT NULL,
  queued_seq INTEGER NOT NULL,
  -- When its sender next has work: 0 for at once, and null while it has none.
  due_ms INTEGER,
  -- The first failed attempt since the last success.
  failing_since TEXT,
  created_at TEXT NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX webhooks_by_project ON webhooks (project_id);
CREATE INDEX webhooks_due ON webhooks (due_ms) WHERE due_ms IS NOT NULL;

-- The newest deliveries of each webhook, of which at most one is pending. Each holds its whole event.
CREATE TABLE webhook_deliveries (
  position INTEGER PRIMARY KEY,
  webhook_id TEXT NOT NULL REFERENCES webhooks ON DELETE CASCADE,
  id TEXT NOT NULL,
  event TEXT NOT NULL,
  status TEXT NOT NULL,
  attempts INTEGER NOT NULL,
  -- JSON, or null before the first has ended.
  last_attempt TEXT,
  UNIQUE (webhook_id, id)
) STRICT;
CREATE UNIQUE INDEX one_pending_delivery ON webhook_deliveries (webhook_id) WHERE status = 'pending';
