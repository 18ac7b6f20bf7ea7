//! Credentials, and what each was given.

use std::fmt;

use burgee_serving::Audience;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Id, Name, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase", try_from = "String")]
#[schemars(!try_from)]
pub enum Role {
    Viewer,
    Editor,
    Admin,
    Owner,
}

impl TryFrom<String> for Role {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        [Self::Viewer, Self::Editor, Self::Admin, Self::Owner]
            .into_iter()
            .find(|role| role.to_string().eq_ignore_ascii_case(&text))
            .ok_or("expected viewer, editor, admin or owner")
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Viewer => "viewer",
            Self::Editor => "editor",
            Self::Admin => "admin",
            Self::Owner => "owner",
        })
    }
}

/// `flags:read` and `flags:write` are accepted for `read` and `write`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    #[serde(alias = "flags:read")]
    Read,
    #[serde(alias = "flags:write")]
    Write,
    Delete,
    /// Switching a flag off in one environment, and nothing else. `write` allows that too.
    Off,
}

/// What an API token may do, and where.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Grant {
    pub actions: Vec<Action>,
    pub project_id: Option<Id>,
    pub env_id: Option<Id>,
    /// Patterns for flag and segment keys, in which `*` stands for any text. Null allows every key.
    pub keys: Option<Vec<String>>,
    pub require_approval: bool,
    /// The member who made it, or the nil UUID for the root token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created_by: Option<Id>,
}

/// Raises a member's role in one project, or in one of its environments.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RoleGrant {
    pub project_id: Id,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub env_id: Option<Id>,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum KeyKind {
    #[default]
    Server,
    /// Sees only the flags that are `clientVisible`.
    Client,
    /// A server key that may also read the ruleset and report counts.
    InProcess,
}

impl KeyKind {
    pub fn audience(self) -> Audience<'static> {
        match self {
            Self::Server | Self::InProcess => Audience::Everything,
            Self::Client => Audience::ClientVisible,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Server => "server",
            Self::Client => "client",
            Self::InProcess => "in-process",
        }
    }

    /// The kind that is stored and published. Release 0.1 cannot open a publication or a row that holds any but
    /// its own two, so a rollback would take the whole environment down.
    pub fn stored(self) -> Self {
        if self == Self::InProcess { Self::Server } else { self }
    }
}

/// Stores `in-process` as a server key with a mark, which an older release passes over.
mod stored_kind {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::KeyKind;

    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct StoredKind {
        kind: KeyKind,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        is_in_process: bool,
    }

    #[expect(clippy::trivially_copy_pass_by_ref, reason = "serde chooses the signature")]
    pub fn serialize<S: Serializer>(kind: &KeyKind, serializer: S) -> Result<S::Ok, S::Error> {
        StoredKind { kind: kind.stored(), is_in_process: *kind == KeyKind::InProcess }.serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<KeyKind, D::Error> {
        let StoredKind { kind, is_in_process } = StoredKind::deserialize(deserializer)?;
        Ok(if is_in_process { KeyKind::InProcess } else { kind })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Access {
    Member {
        role: Role,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        grants: Vec<RoleGrant>,
    },
    Token(Grant),
    Sdk {
        env_id: Id,
        #[serde(flatten, with = "stored_kind")]
        kind: KeyKind,
    },
}

/// A member, an API token or an SDK key.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Credential {
    pub id: Id,
    pub workspace_id: Option<Id>,
    /// A member's is their email address.
    pub name: Name,
    pub access: Access,
    pub hash: String,
    /// The secret's last characters, to tell credentials apart.
    pub hint: String,
    pub expires_at: Option<Timestamp>,
    pub created_at: Timestamp,
}

impl Credential {
    pub fn is_live(&self, now: Timestamp) -> bool {
        self.expires_at.is_none_or(|expiry| now < expiry)
    }
}
