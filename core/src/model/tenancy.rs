//! Workspaces hold projects, and projects hold environments.

use burgee_engine::Key;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{EmailDomain, Id, Name, Timestamp, json_text};
use crate::{
    error::{ApiResult, Code},
    limits::APPROVALS,
};

/// The key of the environment that the flags-by-id routes mean when they name none.
pub const DEFAULT_ENVIRONMENT: &str = "production";

/// The reserved project that holds the workspace flags. The first migration makes it.
pub const INSTANCE_PROJECT: Id = Id::from_u128(0x0000_0000_0000_4000_8000_0000_0000_0001);
pub const INSTANCE_ENVIRONMENT: Id = Id::from_u128(0x0000_0000_0000_4000_8000_0000_0000_0002);

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all(serialize = "camelCase"))]
pub struct Workspace {
    pub id: Id,
    pub name: Name,
    /// Requests a minute on the strict bucket's routes. 0 means no limit.
    pub strict_rate_limit: u32,
    /// Members get in only through single sign-on, and not by their tokens or links.
    #[serde(deserialize_with = "json_text")]
    pub require_sso: bool,
    /// People whose verified address is at this domain may join as viewers.
    pub join_domain: Option<EmailDomain>,
    /// Versions, audit entries and settled proposals are deleted at this age. Null keeps them for ever.
    pub retention_days: Option<u32>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all(serialize = "camelCase"))]
pub struct Project {
    pub id: Id,
    /// Null for the reserved project, `instance`.
    pub workspace_id: Option<Id>,
    pub key: Key,
    pub name: Name,
    /// Rises with each change to a flag, a segment or the set of environments.
    pub revision: u64,
    /// Rises when an environment is added or removed, or its protection changes.
    #[serde(skip_serializing)]
    pub layout: u64,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl Project {
    /// Of its whole document. The id is part of it, so that another project's does not match.
    pub fn etag(&self) -> String {
        format!("W/\"{}-{}\"", self.id, self.revision)
    }

    pub fn place(&self) -> Place {
        Place { workspace_id: self.workspace_id, project_id: Some(self.id), ..Place::default() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all(serialize = "camelCase"))]
pub struct Environment {
    pub id: Id,
    pub project_id: Id,
    pub key: Key,
    pub name: Name,
    /// The ruleset's version. It rises with each change that can alter a result.
    pub version: u64,
    /// Null unless changes to what it serves need review.
    #[serde(deserialize_with = "json_text")]
    pub protection: Option<Protection>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl Environment {
    pub fn require_unprotected(&self) -> ApiResult<()> {
        if self.protection.is_none() {
            return Ok(());
        }
        Err(Code::EnvironmentProtected.because(format!(
            "The environment {:?} is protected, so it cannot be deleted. An admin must lift its protection first.",
            self.key.as_str()
        )))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Protection {
    /// How many members must approve a change.
    #[schemars(range(min = 1, max = APPROVALS))]
    pub approvals: u8,
}

/// Where something lives, as far down as it goes.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Place {
    pub workspace_id: Option<Id>,
    pub project_id: Option<Id>,
    pub env_id: Option<Id>,
    /// The key of a flag or segment.
    pub key: Option<String>,
}
