//! What people can do to a rollout that has started.

use super::{apply_event, selection_of};
use crate::{
    change::Draft,
    error::{ApiResult, Code},
    model::{FlagDefinition, RolloutCause, RolloutEventKind, RolloutRecord, RolloutStatus},
    operations::{Operation, flags::FlagRef},
    selection::{ChosenStates, Selection},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RolloutCommand {
    Pause,
    Resume,
    RollBack,
}

/// Gives the rollout as it is afterwards.
pub struct SteerRollout {
    pub rollout: RolloutRecord,
    pub command: RolloutCommand,
}

impl SteerRollout {
    fn event(&self) -> RolloutEventKind {
        match self.command {
            RolloutCommand::Pause => RolloutEventKind::Paused,
            RolloutCommand::Resume => RolloutEventKind::Resumed,
            RolloutCommand::RollBack => RolloutEventKind::RolledBack,
        }
    }

    fn check_status(&self) -> ApiResult<()> {
        let consequence = match (self.command, self.rollout.status) {
            (RolloutCommand::RollBack, RolloutStatus::Completed) => {
                "its value is an ordinary rule now; remove that rule, or switch the flag off"
            }
            (RolloutCommand::Pause, RolloutStatus::Running)
            | (RolloutCommand::Resume, RolloutStatus::Paused)
            | (RolloutCommand::RollBack, _) => return Ok(()),
            (RolloutCommand::Pause, _) => "there is nothing to pause",
            (RolloutCommand::Resume, RolloutStatus::RolledBack) => "it cannot be resumed; start another",
            (RolloutCommand::Resume, _) => "there is nothing to resume",
        };
        let status = self.rollout.status.in_words();
        Err(Code::WrongStatus.because(format!("This rollout is {status}, so {consequence}.")))
    }
}

impl Operation for SteerRollout {
    type Scope = ChosenStates;
    type Output = RolloutRecord;

    fn action(&self) -> &'static str {
        self.event().action()
    }

    fn selection(&self) -> Selection<ChosenStates> {
        selection_of(&self.rollout)
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<RolloutRecord> {
        // A guard may have rolled it back a moment earlier, so repeating that is no error.
        if (self.command, self.rollout.status) == (RolloutCommand::RollBack, RolloutStatus::RolledBack) {
            return Ok(self.rollout);
        }
        self.check_status()?;
        let flag = FlagRef::Id(self.rollout.flag_id).find(draft.snapshot())?;
        let state = draft.setting::<FlagDefinition>(&flag.key, self.rollout.env_id)?.state;
        let is_resumed = self.command == RolloutCommand::Resume;
        if is_resumed && !flag.definition.serves(&state) {
            return Err(Code::WrongStatus.because(
                "This rollout's flag is off or archived. Switch it on before you resume the rollout.",
            ));
        }
        let (event, name) = (self.event(), draft.principal().actor().name);
        let reason = (!is_resumed).then(|| RolloutCause::Requested.because(format!("Asked for by {name}.")));
        apply_event(draft, self.rollout, event, reason, None)
    }
}
