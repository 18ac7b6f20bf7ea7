//! What Burgee does to a rollout by itself.

use super::{apply_event, is_served_by, selection_of};
use crate::{
    change::Draft,
    error::ApiResult,
    model::{
        FlagDefinition, FlagSetting, RolloutCause, RolloutEventKind, RolloutEvidence, RolloutReason,
        RolloutRecord, RolloutStatus, Timestamp,
    },
    operations::{Operation, flags::FlagRef},
    selection::{ChosenStates, Selection},
};

#[derive(Clone)]
pub struct RolloutMove {
    pub event: RolloutEventKind,
    reason: Option<RolloutReason>,
}

impl RolloutMove {
    fn new(event: RolloutEventKind, reason: RolloutReason) -> Self {
        Self { event, reason: Some(reason) }
    }

    /// What the guards and the clock call for, if the flag is as it was. Harm acts at once, even during a pause.
    pub fn by_evidence(rollout: &RolloutRecord, evidence: &RolloutEvidence, now: Timestamp) -> Option<Self> {
        if let Some(harm) = evidence.harm() {
            return Some(Self::new(RolloutEventKind::RolledBack, harm));
        }
        if rollout.status != RolloutStatus::Running || now < rollout.step_ends_at {
            return None;
        }
        let Some(hold) = evidence.hold(rollout.present_step()?.min_people) else {
            let is_last = rollout.step + 1 == rollout.steps.len();
            let event = if is_last { RolloutEventKind::Completed } else { RolloutEventKind::Advanced };
            return Some(Self { event, reason: None });
        };
        let is_known =
            rollout.timeline.iter().any(|past| past.step == rollout.step && past.cause == Some(hold.cause));
        (!is_known).then(|| Self::new(RolloutEventKind::Held, hold))
    }

    /// What someone's change to the flag calls for.
    fn by_flag(rollout: &RolloutRecord, definition: &FlagDefinition, setting: &FlagSetting) -> Option<Self> {
        if !is_served_by(rollout, setting) {
            let reason = RolloutCause::Removed.because("Another change to the flag took the rollout off it.");
            return Some(Self::new(RolloutEventKind::RolledBack, reason));
        }
        let reason = if !definition.serves(&setting.state) {
            RolloutCause::SwitchedOff.because("The flag was switched off or archived.")
        } else if definition.targeting_hash(&setting.state) != rollout.targeting_hash {
            RolloutCause::FlagEdited.because("The flag was edited while the rollout ran.")
        } else {
            return None;
        };
        (rollout.status == RolloutStatus::Running).then(|| Self::new(RolloutEventKind::Paused, reason))
    }
}

/// Makes whichever move is due, if one is, and gives the rollout as it is afterwards.
pub struct LookAtRollout {
    pub rollout: RolloutRecord,
    /// `None` if it could not be read. Then no step is taken.
    pub evidence: Option<RolloutEvidence>,
    /// Why the step that was due could not be saved, which then pauses the rollout instead.
    pub refusal: Option<String>,
}

impl Operation for LookAtRollout {
    type Scope = ChosenStates;
    type Output = RolloutRecord;

    /// A placeholder: `run` names the action after whichever move it makes.
    fn action(&self) -> &'static str {
        RolloutEventKind::Held.action()
    }

    fn selection(&self) -> Selection<ChosenStates> {
        selection_of(&self.rollout)
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<RolloutRecord> {
        let Self { rollout, evidence, refusal } = self;
        let flag = FlagRef::Id(rollout.flag_id).find(draft.snapshot())?;
        let setting = draft.setting::<FlagDefinition>(&flag.key, rollout.env_id)?;
        let by_flag = RolloutMove::by_flag(&rollout, &flag.definition, &setting);
        let by_evidence =
            evidence.as_ref().and_then(|found| RolloutMove::by_evidence(&rollout, found, draft.now()));
        let RolloutMove { event, reason } = match (by_evidence, by_flag, refusal) {
            (Some(harm), ..) if harm.event == RolloutEventKind::RolledBack => harm,
            (_, Some(called_for), _) | (Some(called_for), None, None) => called_for,
            (Some(_), None, Some(refusal)) => RolloutMove::new(
                RolloutEventKind::Paused,
                RolloutCause::StepRefused.because(format!("The next step could not be saved. {refusal}")),
            ),
            (None, None, _) => return Ok(rollout),
        };
        apply_event(draft, rollout, event, reason, evidence)
    }
}
