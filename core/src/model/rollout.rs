//! A guarded rollout: its plan, how far it has come, and what has happened to it.

use burgee_engine::{GuardedRollout, Key, Packed};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Number;

use super::{Id, Metric, RolloutCause, RolloutEvidence, RolloutReason, Timestamp};

const DEFAULT_MIN_PEOPLE: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RolloutStatus {
    Running,
    /// It takes no step. It still serves its value to the same people, and is still guarded.
    Paused,
    RolledBack,
    Completed,
}

impl RolloutStatus {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Paused => "paused",
            Self::RolledBack => "rolled back",
            Self::Completed => "completed",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct RolloutStep {
    /// Above 0 and at most 50, with up to three decimals.
    pub percent: Number,
    /// How long the step lasts at least, from 5 seconds to 30 days.
    pub hold_seconds: u32,
    /// How many each group must have had, since the start, before the step ends.
    #[serde(default = "default_min_people")]
    pub min_people: u32,
}

fn default_min_people() -> u32 {
    DEFAULT_MIN_PEOPLE
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RolloutEventKind {
    Started,
    Advanced,
    Held,
    Paused,
    Resumed,
    RolledBack,
    Completed,
}

impl RolloutEventKind {
    /// Its name in the audit trail.
    pub fn action(self) -> &'static str {
        match self {
            Self::Started => "rollout.started",
            Self::Advanced => "rollout.advanced",
            Self::Held => "rollout.held",
            Self::Paused => "rollout.paused",
            Self::Resumed => "rollout.resumed",
            Self::RolledBack => "rollout.rolled_back",
            Self::Completed => "rollout.completed",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct RolloutEvent {
    pub event: RolloutEventKind,
    pub at: Timestamp,
    /// The index of the step that it was then at.
    pub step: usize,
    /// Null where Burgee acted by itself.
    pub by: Option<String>,
    pub cause: Option<RolloutCause>,
    pub reason: Option<String>,
}

/// The field names are stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RolloutRecord {
    pub id: Id,
    pub flag_id: Id,
    pub flag_key: Key,
    pub env_id: Id,
    /// The environment's key.
    pub environment: Key,
    pub value: Packed,
    pub condition: Option<Packed>,
    pub steps: Vec<RolloutStep>,
    /// As they were defined at the start. What they measure cannot change until the end.
    pub guards: Vec<Metric>,
    pub status: RolloutStatus,
    /// An index into `steps`.
    pub step: usize,
    /// A pause postpones it by as long as the pause lasts.
    pub step_ends_at: Timestamp,
    pub paused_at: Option<Timestamp>,
    /// See [`FlagDefinition::targeting_hash`](super::FlagDefinition::targeting_hash). From the start or the last resumption.
    pub targeting_hash: String,
    pub reason: Option<RolloutReason>,
    /// What the guards showed when they ended it.
    pub final_evidence: Option<RolloutEvidence>,
    pub timeline: Vec<RolloutEvent>,
    pub revision: u64,
    pub created_at: Timestamp,
    pub ended_at: Option<Timestamp>,
}

impl RolloutRecord {
    pub fn has_ended(&self) -> bool {
        self.ended_at.is_some()
    }

    pub fn present_step(&self) -> Option<&RolloutStep> {
        self.steps.get(self.step)
    }

    pub fn guard_keys(&self) -> Vec<Key> {
        self.guards.iter().map(|metric| metric.key.clone()).collect()
    }

    /// What its flag's setting holds.
    pub fn served(&self) -> Option<GuardedRollout> {
        Some(GuardedRollout {
            id: self.id.to_string(),
            condition: self.condition.clone(),
            value: self.value.clone(),
            rollout_percent: self.present_step().filter(|_| !self.has_ended())?.percent.clone(),
        })
    }
}
