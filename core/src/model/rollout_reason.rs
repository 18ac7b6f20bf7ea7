//! Why a guarded rollout is not moving.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Why a rollout is held, paused or rolled back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RolloutCause {
    TooFewPeople,
    UnevenGroups,
    NoEvents,
    StorageFull,
    /// Someone asked for it.
    Requested,
    SwitchedOff,
    FlagEdited,
    /// The next step could not be saved.
    StepRefused,
    Harm,
    /// Another change took it off its flag, as rolling the environment back does.
    Removed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RolloutReason {
    pub cause: RolloutCause,
    pub message: String,
}

impl RolloutCause {
    pub fn because(self, message: impl Into<String>) -> RolloutReason {
        RolloutReason { cause: self, message: message.into() }
    }
}
