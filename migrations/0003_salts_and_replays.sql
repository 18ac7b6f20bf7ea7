-- Finds the flags that keep another key as their salt, as a renamed one does.
CREATE INDEX items_by_salt ON items (project_id, definition ->> 'salt') WHERE definition ->> 'salt' <> key;

-- The log of a workspace shows the deletion of its projects.
CREATE INDEX audit_of_deleted_projects ON audit (workspace_id) WHERE action = 'project.deleted';

-- Requests with an Idempotency-Key that changed nothing. One that changed something is known by its audit entry.
CREATE TABLE unchanged_requests (
  id TEXT PRIMARY KEY,
  created_at TEXT NOT NULL
) STRICT, WITHOUT ROWID;
