ALTER TABLE workspaces ADD COLUMN require_sso INTEGER NOT NULL DEFAULT 0;
-- Lower case. People with a verified address there may join as viewers.
ALTER TABLE workspaces ADD COLUMN join_domain TEXT;

-- JSON: how, when and from what it was opened. Null for one that an earlier release opened, from a token.
ALTER TABLE sessions ADD COLUMN details TEXT;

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
