//! How a guarded rollout is shown.

use burgee_engine::{Key, Packed};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Number;

use crate::{
    model::{
        GroupSizes, GuardEvidence, Id, RolloutCause, RolloutEvent, RolloutEvidence, RolloutRecord,
        RolloutStatus, RolloutStep, Timestamp,
    },
    runtime,
};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Rollout")]
pub struct RolloutView {
    id: Id,
    status: RolloutStatus,
    flag_id: Id,
    flag_key: Key,
    env_id: Id,
    /// The environment's key.
    environment: Key,
    value: Packed,
    #[serde(rename = "if")]
    condition: Option<Packed>,
    steps: Vec<RolloutStep>,
    /// The index of the step that it is at, or ended at.
    step: usize,
    /// The share that gets the value now: 0 once it is rolled back, and 100 once it is completed.
    percent: Number,
    /// When the step's hold ends, while it is running.
    step_ends_at: Option<Timestamp>,
    /// Why it is held, paused or rolled back.
    cause: Option<RolloutCause>,
    /// The same in sentences.
    reason: Option<String>,
    /// Null where the totals were not read: in a list or a write's answer, or while they cannot be.
    people: Option<GroupSizes>,
    /// With no evidence where `people` is null.
    guards: Vec<GuardView>,
    /// Oldest first.
    timeline: Vec<RolloutEvent>,
    created_at: Timestamp,
    ended_at: Option<Timestamp>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum GuardView {
    Measured(GuardEvidence),
    Unread { key: Key },
}

impl RolloutView {
    /// With the evidence that ended it, if any did.
    pub fn without_reading_totals(mut rollout: RolloutRecord) -> Self {
        let evidence = rollout.final_evidence.take();
        Self::new(rollout, evidence)
    }

    pub fn new(rollout: RolloutRecord, evidence: Option<RolloutEvidence>) -> Self {
        let is_running = rollout.status == RolloutStatus::Running;
        let is_overdue = is_running && rollout.step_ends_at <= runtime::now();
        // The recorded reason for a hold has the numbers of when that began.
        let reason = match evidence.as_ref().zip(rollout.present_step()) {
            Some((evidence, step)) if is_overdue => evidence.hold(step.min_people),
            _ => rollout.reason.clone(),
        };
        let percent = match (rollout.status, rollout.served()) {
            (_, Some(served)) => served.rollout_percent,
            (RolloutStatus::Completed, _) => 100.into(),
            _ => 0.into(),
        };
        let people = evidence.as_ref().map(|evidence| evidence.people);
        let guards = match evidence {
            Some(evidence) => evidence.guards.into_iter().map(GuardView::Measured).collect(),
            None => rollout.guard_keys().into_iter().map(|key| GuardView::Unread { key }).collect(),
        };
        Self {
            id: rollout.id,
            status: rollout.status,
            flag_id: rollout.flag_id,
            flag_key: rollout.flag_key,
            env_id: rollout.env_id,
            environment: rollout.environment,
            value: rollout.value,
            condition: rollout.condition,
            steps: rollout.steps,
            step: rollout.step,
            percent,
            step_ends_at: is_running.then_some(rollout.step_ends_at),
            cause: reason.as_ref().map(|reason| reason.cause),
            reason: reason.map(|reason| reason.message),
            people,
            guards,
            timeline: rollout.timeline,
            created_at: rollout.created_at,
            ended_at: rollout.ended_at,
        }
    }
}
