use burgee_engine::Rules;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Actor, Id, Space, Timestamp, json_text, packed_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ProposalStatus {
    Pending,
    Applied,
    Cancelled,
    /// Never stored: a pending proposal is expired from `expires_at` on.
    Expired,
}

impl ProposalStatus {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Applied => "applied",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
        }
    }
}

/// A change of rules that waits for a member's approval.
#[derive(Clone, Debug, Deserialize)]
pub struct Proposal {
    pub id: Id,
    pub project_id: Id,
    pub env_id: Id,
    pub item_id: Id,
    pub space: Space,
    pub key: String,
    /// The state's revision when this was proposed.
    pub base_revision: u64,
    /// The state's revision now, unless the item is gone.
    pub current_revision: Option<u64>,
    #[serde(deserialize_with = "packed_text")]
    pub rules_before: Rules,
    #[serde(deserialize_with = "packed_text")]
    pub rules_after: Rules,
    pub status: ProposalStatus,
    #[serde(deserialize_with = "json_text")]
    pub proposer: Actor,
    #[serde(deserialize_with = "json_text")]
    pub settled_by: Option<Actor>,
    pub settled_at: Option<Timestamp>,
    pub expires_at: Timestamp,
    pub created_at: Timestamp,
}
