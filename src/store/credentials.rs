//! Members, API tokens and SDK keys.

use serde::{Deserialize, de::IgnoredAny};

use super::{
    Rows, Statement, Store, StoreResult,
    statement::{abort_if, json, sql},
};
use crate::model::{Access, Credential, Id, Name, Timestamp, json_text};

#[derive(Deserialize)]
struct CredentialRow {
    id: Id,
    workspace_id: Option<Id>,
    name: Name,
    #[serde(deserialize_with = "json_text")]
    access: Access,
    hash: String,
    hint: String,
    expires_at: Option<Timestamp>,
    created_at: Timestamp,
}

macro_rules! select_credentials {
    ($filter:literal) => {
        concat!(
            "SELECT id, workspace_id, name, access, hash, hint, expires_at, created_at FROM credentials WHERE ",
            $filter
        )
    };
}

pub(super) use select_credentials;

pub(super) fn take(rows: &mut Rows) -> StoreResult<Vec<Credential>> {
    let credential =
        |CredentialRow { id, workspace_id, name, access, hash, hint, expires_at, created_at }| Credential {
            id,
            workspace_id,
            name,
            access,
            hash,
            hint,
            expires_at,
            created_at,
        };
    Ok(rows.take()?.into_iter().map(credential).collect())
}

pub(super) fn select_of_workspace(id: Id) -> Statement {
    sql!(select_credentials!("workspace_id = ?1 AND kind <> 'sdk' ORDER BY created_at, id"), id)
}

pub(super) fn select_sdk_keys(env_id: Id) -> Statement {
    sql!(select_credentials!("env_id = ?1 AND kind = 'sdk' ORDER BY created_at, id"), env_id)
}

/// What a secret's hash belongs to.
pub enum HashOwner {
    Credential(Box<Credential>),
    /// A member of a workspace that requires single sign-on.
    BarredMember,
}

impl Store {
    async fn credentials(&self, select: Statement) -> StoreResult<Vec<Credential>> {
        take(&mut self.read(&[select]).await?)
    }

    pub async fn credential_by_hash(&self, hash: &str) -> StoreResult<Option<HashOwner>> {
        let barred = sql!(
            "SELECT 1 FROM credentials c JOIN sign_in_settings USING (workspace_id)
             WHERE c.hash = ?1 AND c.kind = 'member' AND require_sso",
            hash
        );
        let mut rows = self.read(&[barred, sql!(select_credentials!("hash = ?1"), hash)]).await?;
        if rows.take_one::<IgnoredAny>()?.is_some() {
            return Ok(Some(HashOwner::BarredMember));
        }
        Ok(take(&mut rows)?.pop().map(|credential| HashOwner::Credential(credential.into())))
    }

    pub async fn member(&self, id: Id) -> StoreResult<Option<Credential>> {
        Ok(self.credentials(sql!(select_credentials!("id = ?1 AND kind = 'member'"), id)).await?.pop())
    }

    /// Its members and API tokens.
    pub async fn workspace_credentials(&self, id: Id) -> StoreResult<Vec<Credential>> {
        self.credentials(select_of_workspace(id)).await
    }

    pub async fn sdk_keys(&self, env_id: Id) -> StoreResult<Vec<Credential>> {
        self.credentials(select_sdk_keys(env_id)).await
    }

    /// Those of `hashes` that belong to a credential or session that is still good.
    pub async fn live_hashes(&self, hashes: &[String], now: Timestamp) -> StoreResult<Vec<String>> {
        #[derive(Deserialize)]
        struct Hash {
            hash: String,
        }
        let select = sql!(
            "SELECT hash FROM credentials
             WHERE hash IN (SELECT value FROM json_each(?1)) AND (expires_at IS NULL OR expires_at > ?2)
               AND NOT (kind = 'member' AND EXISTS (
                 SELECT 1 FROM sign_in_settings s WHERE s.workspace_id = credentials.workspace_id AND require_sso))
             UNION ALL SELECT hash FROM sessions WHERE hash IN (SELECT value FROM json_each(?1)) AND expires_at > ?2",
            json(hashes),
            now
        );
        Ok(self.all::<Hash>(select).await?.into_iter().map(|row| row.hash).collect())
    }
}

pub fn insert(credential: &Credential) -> Statement {
    let (kind, project_id, env_id) = match &credential.access {
        Access::Member { .. } => ("member", None, None),
        Access::Token(grant) => ("token", grant.project_id, grant.env_id),
        Access::Sdk { env_id, .. } => ("sdk", None, Some(*env_id)),
    };
    sql!(
        "INSERT INTO credentials
           (id, workspace_id, project_id, env_id, kind, name, access, hash, hint, expires_at, created_at)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)",
        credential.id,
        credential.workspace_id,
        project_id,
        env_id,
        kind,
        &credential.name,
        json(&credential.access),
        credential.hash.as_str(),
        credential.hint.as_str(),
        credential.expires_at,
        credential.created_at,
    )
}

/// Fails the batch unless `credential` is still as it was read.
pub fn guard(credential: &Credential) -> Statement {
    abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM credentials WHERE id = ?1 AND name = ?2 AND hash = ?3
                     AND access ->> '$.member.role' IS ?4 ->> '$.member.role'
                     AND access ->> '$.member.grants' IS ?4 ->> '$.member.grants')",
        credential.id,
        &credential.name,
        credential.hash.as_str(),
        json(&credential.access),
    )
}

pub fn update(credential: &Credential) -> Statement {
    let Credential { id, name, access, hash, hint, .. } = credential;
    sql!(
        "UPDATE credentials SET name = ?2, access = ?3, hash = ?4, hint = ?5 WHERE id = ?1",
        *id,
        name,
        json(access),
        hash.as_str(),
        hint.as_str()
    )
}

pub fn delete(id: Id) -> Statement {
    sql!("DELETE FROM credentials WHERE id = ?1", id)
}
