-- Release 0.1.0 runs until the upload, and inserts workspaces and sessions by position. So they get no new columns.

-- A workspace with no row here has the defaults.
CREATE TABLE sign_in_settings (
  workspace_id TEXT PRIMARY KEY REFERENCES workspaces ON DELETE CASCADE,
  require_sso INTEGER NOT NULL,
  -- Lower case. People with a verified address there may join as viewers.
  join_domain TEXT
) STRICT, WITHOUT ROWID;

-- A session with no row here was opened by an earlier release, from a token.
CREATE TABLE session_details (
  hash TEXT PRIMARY KEY REFERENCES sessions ON DELETE CASCADE,
  -- JSON: how, when and from what it was opened.
  details TEXT NOT NULL
) STRICT, WITHOUT ROWID;

-- Which account at an identity provider a member is. In one workspace, an account is at most one member.
CREATE TABLE identities (
  credential_id TEXT NOT NULL REFERENCES credentials ON DELETE CASCADE,
  workspace_id TEXT NOT NULL,
  issuer TEXT NOT NULL,
  subject TEXT NOT NULL,
  created_at TEXT NOT NULL,
  used_at TEXT NOT NULL,
  PRIMARY KEY (credential_id, issuer),
  UNIQUE (workspace_id, issuer, subject)
) STRICT, WITHOUT ROWID;

-- Sign-in links that have not been used.
CREATE TABLE sign_in_links (
  hash TEXT PRIMARY KEY,
  -- Null for the root token, whose links are hashed together with it, as its sessions are.
  credential_id TEXT REFERENCES credentials ON DELETE CASCADE,
  expires_at TEXT NOT NULL
) STRICT, WITHOUT ROWID;
