//! Who changed what.

use burgee_engine::Packed;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Comment, FieldChanges, Id, Space, Timestamp, json_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ActorKind {
    Root,
    Member,
    Token,
    Sdk,
    /// The scheduler.
    System,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Actor {
    #[serde(rename = "type")]
    pub kind: ActorKind,
    /// The nil UUID for the root token, and null for the scheduler.
    pub id: Option<Id>,
    pub name: String,
}

/// Where a request came from.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Origin {
    pub ip: Option<String>,
    pub user_agent: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct AuditEntry {
    /// Orders the trail. The store assigns it.
    pub seq: u64,
    pub id: Id,
    pub workspace_id: Option<Id>,
    pub project_id: Option<Id>,
    pub env_id: Option<Id>,
    pub action: String,
    #[serde(deserialize_with = "json_text")]
    pub actor: Actor,
    #[serde(deserialize_with = "json_text")]
    pub metadata: Origin,
    /// Of anything but flags and segments, whose changes are in `items`.
    #[serde(deserialize_with = "json_text")]
    pub changes: FieldChanges,
    /// Why, in its author's words.
    pub comment: Option<Comment>,
    /// How many flags and segments it touched.
    pub item_count: usize,
    pub created_at: Timestamp,
    #[serde(skip)]
    pub items: Vec<ItemChange>,
}

impl AuditEntry {
    /// Whether it went round review or weakened it.
    pub fn is_notable(&self) -> bool {
        match self.action.as_str() {
            "proposal.bypassed" | "environment.unprotected" | "environment.protection_lowered" => true,
            "workspace.updated" => self.changes.get("requireSso").is_some_and(|change| change.to == false),
            _ => false,
        }
    }
}

/// What changed in one item's definition, or in its state in one environment.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ItemChange {
    #[serde(rename = "id")]
    pub item_id: Id,
    #[serde(rename = "type")]
    pub space: Space,
    pub key: String,
    /// Null for a change to the definition.
    pub env_id: Option<Id>,
    #[serde(rename = "environment")]
    pub env_key: Option<String>,
    pub changes: Packed<FieldChanges>,
}
