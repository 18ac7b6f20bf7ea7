//! Sessions, and the links that open them. Those of the root token have no member.

use serde::de::IgnoredAny;

use super::{
    Statement, Store, StoreResult,
    credentials::{self, select_credentials},
    statement::{abort_if, json, sql},
};
use crate::{
    limits::LISTED_SESSIONS,
    model::{Credential, Id, Identity, Session, Timestamp},
};

/// The two hashes that a secret could be stored under.
pub struct Hashes {
    pub as_member: String,
    /// `None` while there is no root token.
    pub as_root: Option<String>,
}

/// Whose a session or a link is.
pub enum SessionOwner {
    Root,
    Member(Box<Credential>),
}

macro_rules! select_sessions {
    ($filter:literal) => {
        concat!(
            "SELECT hash, expires_at, details FROM sessions LEFT JOIN session_details USING (hash) WHERE ",
            $filter
        )
    };
}

impl Store {
    /// Requiring single sign-on deletes the other sessions. This also passes over one that was opened meanwhile.
    pub async fn session(
        &self,
        hashes: &Hashes,
        now: Timestamp,
    ) -> StoreResult<Option<(SessionOwner, Session)>> {
        let session = sql!(
            select_sessions!(
                "hash IN (?1, ?2) AND (hash = ?1) = (credential_id IS NOT NULL) AND expires_at > ?3
                 AND (details ->> '$.identity' IS NOT NULL OR NOT EXISTS (
                   SELECT 1 FROM credentials c JOIN sign_in_settings USING (workspace_id)
                   WHERE c.id = credential_id AND require_sso))"
            ),
            hashes.as_member.as_str(),
            hashes.as_root.as_deref(),
            now
        );
        let member = sql!(
            select_credentials!("id = (SELECT credential_id FROM sessions WHERE hash = ?1)"),
            hashes.as_member.as_str()
        );
        let mut rows = self.read(&[session, member]).await?;
        let Some(session) = rows.take_one::<Session>()? else { return Ok(None) };
        let owner = if session.hash == hashes.as_member {
            credentials::take(&mut rows)?.pop().map(|member| SessionOwner::Member(member.into()))
        } else {
            Some(SessionOwner::Root)
        };
        Ok(owner.map(|owner| (owner, session)))
    }

    /// A member's own, and those that the same `identity` has in other workspaces. The newest come first.
    pub async fn sessions_of(
        &self,
        member: Option<Id>,
        identity: Option<&Identity>,
        now: Timestamp,
    ) -> StoreResult<Vec<Session>> {
        self.all(sql!(
            select_sessions!(
                "expires_at > ?4 AND (credential_id IS ?1
                   OR (details ->> '$.identity.issuer' = ?2 AND details ->> '$.identity.subject' = ?3))
                 ORDER BY expires_at DESC LIMIT ?5"
            ),
            member,
            identity.map(|identity| identity.issuer.as_str()),
            identity.map(|identity| identity.subject.as_str()),
            now,
            LISTED_SESSIONS
        ))
        .await
    }

    pub async fn link_owner(&self, hashes: &Hashes, now: Timestamp) -> StoreResult<Option<SessionOwner>> {
        let member = sql!(
            select_credentials!(
                "id = (SELECT credential_id FROM sign_in_links WHERE hash = ?1 AND expires_at > ?2)
                 AND NOT EXISTS (
                   SELECT 1 FROM sign_in_settings s WHERE s.workspace_id = credentials.workspace_id AND require_sso)"
            ),
            hashes.as_member.as_str(),
            now
        );
        let root = sql!(
            "SELECT 1 FROM sign_in_links WHERE hash = ?1 AND credential_id IS NULL AND expires_at > ?2",
            hashes.as_root.as_deref(),
            now
        );
        let mut rows = self.read(&[member, root]).await?;
        let member = credentials::take(&mut rows)?.pop().map(|member| SessionOwner::Member(member.into()));
        Ok(member.or(rows.take_one::<IgnoredAny>()?.map(|_| SessionOwner::Root)))
    }
}

/// Also clears out the sessions that have expired.
pub fn insert(session: &Session, member: Option<Id>, now: Timestamp) -> [Statement; 3] {
    [
        sql!("DELETE FROM sessions WHERE expires_at <= ?1", now),
        sql!(
            "INSERT INTO sessions (hash, credential_id, expires_at) VALUES (?1, ?2, ?3)",
            session.hash.as_str(),
            member,
            session.expires_at
        ),
        sql!(
            "INSERT INTO session_details (hash, details) VALUES (?1, ?2)",
            session.hash.as_str(),
            json(&session.details)
        ),
    ]
}

/// Fails the batch if the session has been ended.
pub fn guard(session: &Session) -> Statement {
    abort_if!("lost_race", "NOT EXISTS (SELECT 1 FROM sessions WHERE hash = ?1)", session.hash.as_str())
}

pub fn delete(hash: &str) -> Statement {
    sql!("DELETE FROM sessions WHERE hash = ?1", hash)
}

/// Also clears out the links that have expired.
pub fn insert_link(hash: &str, member: Option<Id>, now: Timestamp, until: Timestamp) -> [Statement; 2] {
    [
        sql!("DELETE FROM sign_in_links WHERE expires_at <= ?1", now),
        sql!(
            "INSERT INTO sign_in_links (hash, credential_id, expires_at) VALUES (?1, ?2, ?3)",
            hash,
            member,
            until
        ),
    ]
}

/// Fails the batch if another request has used the link first.
pub fn use_link(hash: &str) -> [Statement; 2] {
    [
        abort_if!("lost_race", "NOT EXISTS (SELECT 1 FROM sign_in_links WHERE hash = ?1)", hash),
        sql!("DELETE FROM sign_in_links WHERE hash = ?1", hash),
    ]
}

/// Their sessions and their links.
pub fn end_all_of(member: Id) -> [Statement; 2] {
    [
        sql!("DELETE FROM sessions WHERE credential_id = ?1", member),
        sql!("DELETE FROM sign_in_links WHERE credential_id = ?1", member),
    ]
}

/// A workspace's links, and its sessions that came from a token or a link.
pub fn end_all_but_sso(workspace_id: Id) -> [Statement; 2] {
    [
        sql!(
            "DELETE FROM sessions WHERE credential_id IN (SELECT id FROM credentials WHERE workspace_id = ?1)
             AND (SELECT details ->> '$.identity' FROM session_details d WHERE d.hash = sessions.hash) IS NULL",
            workspace_id
        ),
        sql!(
            "DELETE FROM sign_in_links WHERE credential_id IN (SELECT id FROM credentials WHERE workspace_id = ?1)",
            workspace_id
        ),
    ]
}
