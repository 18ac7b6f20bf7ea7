//! A guarded rollout's life. Its record has the plan and the timeline; its flag's setting has what is served.

mod start;
mod steering;
mod watching;

use burgee_engine::GuardedRollout;
use serde_json::{Value, json};
pub(crate) use start::restart_as_planned;
pub use start::{RolloutPlan, StartRollout, require_room};
pub use steering::{RolloutCommand, SteerRollout};
pub use watching::{LookAtRollout, RolloutMove};

use super::flags::FlagRef;
use crate::{
    change::{Draft, Transition},
    error::ApiResult,
    model::{
        ActorKind, FlagDefinition, FlagSetting, RolloutEvent, RolloutEventKind, RolloutEvidence,
        RolloutReason, RolloutRecord, RolloutStatus, Timestamp, noted,
    },
    selection::{ChosenStates, Editable, Selection},
};

/// Past this, the oldest events after the start are dropped. The audit trail keeps them.
const TIMELINE_EVENTS: usize = 200;

fn selection_of(rollout: &RolloutRecord) -> Selection<ChosenStates> {
    Selection::ids(vec![rollout.flag_id]).states_in(&[rollout.env_id])
}

fn is_served_by(rollout: &RolloutRecord, setting: &FlagSetting) -> bool {
    setting.rollout.as_ref().is_some_and(|served| served.id == rollout.id.to_string())
}

/// Puts `event` on the rollout's timeline and in the audit entry.
fn record_event<Scope: Editable>(
    draft: &mut Draft<Scope>,
    rollout: &mut RolloutRecord,
    event: RolloutEventKind,
) {
    let (actor, reason) = (draft.principal().actor(), rollout.reason.as_ref());
    let (cause, reason) = (reason.map(|reason| reason.cause), reason.map(|reason| reason.message.clone()));
    draft.name_action(event.action());
    draft.note(noted(&json!({
        "rolloutId": rollout.id,
        "flag_key": rollout.flag_key,
        "environment": rollout.environment,
        "percent": rollout.present_step().map(|step| &step.percent),
        "cause": cause,
        "reason": reason,
    })));
    if rollout.timeline.len() >= TIMELINE_EVENTS {
        rollout.timeline.remove(1);
    }
    let by = (actor.kind != ActorKind::System).then_some(actor.name);
    rollout.timeline.push(RolloutEvent { event, at: draft.now(), step: rollout.step, by, cause, reason });
}

/// Makes `event` happen to a rollout that has started, and to its flag. Gives the rollout as it then is.
fn apply_event(
    draft: &mut Draft<ChosenStates>,
    before: RolloutRecord,
    event: RolloutEventKind,
    reason: Option<RolloutReason>,
    evidence: Option<RolloutEvidence>,
) -> ApiResult<RolloutRecord> {
    let flag = FlagRef::Id(before.flag_id).find(draft.snapshot())?;
    let mut setting = draft.setting::<FlagDefinition>(&flag.key, before.env_id)?;
    let (mut after, now) = (RolloutRecord { reason, ..before.clone() }, draft.now());
    match event {
        RolloutEventKind::Started | RolloutEventKind::Held => {}
        RolloutEventKind::Advanced => {
            after.step += 1;
            after.step_ends_at = now.plus_seconds(after.present_step().map_or(0, |step| step.hold_seconds));
        }
        RolloutEventKind::Paused => (after.status, after.paused_at) = (RolloutStatus::Paused, Some(now)),
        RolloutEventKind::Resumed => {
            let paused_ms = after.paused_at.take().map_or(0, |since| now.ms() - since.ms());
            after.step_ends_at = Timestamp::from_ms(after.step_ends_at.ms() + paused_ms);
            after.status = RolloutStatus::Running;
            after.targeting_hash = flag.definition.targeting_hash(&setting.state);
        }
        RolloutEventKind::RolledBack => {
            (after.status, after.ended_at) = (RolloutStatus::RolledBack, Some(now));
        }
        RolloutEventKind::Completed => {
            (after.status, after.ended_at) = (RolloutStatus::Completed, Some(now));
            setting.state.rules = setting.rules_with_rollout(rule_for_everyone).into();
        }
    }
    after.final_evidence = evidence.filter(|_| after.has_ended());
    if is_served_by(&before, &setting) {
        setting.rollout = after.served();
        draft.set::<FlagDefinition>(&flag.key, before.env_id, setting)?;
    }
    record_event(draft, &mut after, event);
    draft.change_rollout(Transition::Updated { before, after: after.clone() });
    Ok(after)
}

/// It keeps the rollout's id, which the treatment group's answers have named all along.
fn rule_for_everyone(rollout: &GuardedRollout) -> Value {
    let mut rule = json!({ "id": rollout.id });
    if let Some(condition) = &rollout.condition {
        rule["if"] = condition.unpack();
    }
    rule["value"] = rollout.value.unpack();
    rule
}
