//! Which account at an identity provider each member is.

use burgee_core::sign_in::WorkspaceMatch;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Statement, Store, StoreResult,
    statement::{abort_if, sql},
};
use crate::model::{Credential, Id, Identity, Timestamp};

/// A member's account at an identity provider.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all(serialize = "camelCase"))]
pub struct LinkedAccount {
    pub member_id: Id,
    pub issuer: String,
    pub subject: String,
    pub created_at: Timestamp,
    /// When they last signed in with it.
    pub used_at: Timestamp,
}

impl Store {
    pub async fn workspace_matches(&self, identity: &Identity) -> StoreResult<Vec<WorkspaceMatch>> {
        self.all(sql!(
            "SELECT w.id AS workspace_id, w.name, s.join_domain, own.credential_id AS linked_member, own.used_at,
                    c.id AS member_with_email, theirs.subject AS their_subject
             FROM workspaces w LEFT JOIN sign_in_settings s ON s.workspace_id = w.id
             LEFT JOIN identities own ON own.workspace_id = w.id AND own.issuer = ?1 AND own.subject = ?2
             LEFT JOIN credentials c ON c.workspace_id = w.id AND c.kind = 'member' AND lower(c.name) = ?3
             LEFT JOIN identities theirs ON theirs.credential_id = c.id AND theirs.issuer = ?1
             WHERE own.credential_id IS NOT NULL OR c.id IS NOT NULL OR s.join_domain = ?4
             ORDER BY w.created_at, w.id",
            identity.issuer.as_str(),
            identity.subject.as_str(),
            identity.email.as_deref(),
            identity.domain.as_deref()
        ))
        .await
    }

    pub async fn linked_accounts(&self, workspace_id: Id) -> StoreResult<Vec<LinkedAccount>> {
        self.all(sql!(
            "SELECT credential_id AS member_id, issuer, subject, created_at, used_at FROM identities
             WHERE workspace_id = ?1 ORDER BY created_at",
            workspace_id
        ))
        .await
    }

    /// The addresses of a few admins and owners that are at `domain`. Owners come first.
    pub async fn admins_at(&self, domain: &str) -> StoreResult<Vec<String>> {
        #[derive(Deserialize)]
        struct AdminRow {
            email: String,
        }
        let select = sql!(
            "SELECT lower(name) AS email FROM credentials
             WHERE kind = 'member' AND access ->> '$.member.role' IN ('admin', 'owner')
               AND substr(lower(name), -length(?1)) = ?1
             GROUP BY 1 ORDER BY max(access ->> '$.member.role' = 'owner') DESC, min(created_at) LIMIT 3",
            format!("@{domain}")
        );
        Ok(self.all::<AdminRow>(select).await?.into_iter().map(|row| row.email).collect())
    }
}

/// The table's keys fail the batch if either side has been linked meanwhile.
pub fn link(member: &Credential, identity: &Identity, now: Timestamp) -> Statement {
    sql!(
        "INSERT INTO identities (credential_id, workspace_id, issuer, subject, created_at, used_at)
         VALUES (?1, ?2, ?3, ?4, ?5, ?5)",
        member.id,
        member.workspace_id,
        identity.issuer.as_str(),
        identity.subject.as_str(),
        now
    )
}

/// Fails the batch if the member has been unlinked meanwhile.
pub fn mark_used(member: Id, identity: &Identity, now: Timestamp) -> [Statement; 2] {
    let (issuer, subject) = (identity.issuer.as_str(), identity.subject.as_str());
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM identities WHERE credential_id = ?1 AND issuer = ?2 AND subject = ?3)",
            member,
            issuer,
            subject
        ),
        sql!(
            "UPDATE identities SET used_at = ?3 WHERE credential_id = ?1 AND issuer = ?2",
            member,
            issuer,
            now
        ),
    ]
}

/// Fails the batch unless the workspace still lets this person's domain join.
pub fn guard_domain(workspace_id: Id, identity: &Identity) -> Statement {
    abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM sign_in_settings WHERE workspace_id = ?1 AND join_domain = ?2)",
        workspace_id,
        identity.domain.as_deref()
    )
}

/// Also ends the sessions that those accounts opened.
pub fn unlink(member: Id) -> [Statement; 2] {
    [
        sql!("DELETE FROM identities WHERE credential_id = ?1", member),
        sql!(
            "DELETE FROM sessions WHERE credential_id = ?1
             AND (SELECT details ->> '$.identity' FROM session_details d WHERE d.hash = sessions.hash) IS NOT NULL",
            member
        ),
    ]
}
