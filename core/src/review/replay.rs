//! Makes a stored change again, on the project as it now is.

use std::{collections::BTreeMap, rc::Rc};

use burgee_engine::Key;

use super::{
    drift::Present,
    merge::{Clash, merge},
    proposal::Proposal,
};
use crate::{
    change::{Change, Draft, Edit, EnvironmentEdit, Transition, Validated},
    error::{ApiError, ApiResult, Code},
    model::{ExperimentRecord, ExperimentStatus, FlagDefinition, FlagItem, Id, Metric, Snapshot, Timestamp},
    operations::{
        Operation,
        experiments::{check_variants, metrics_to_measure},
        flags::FlagRef,
        rollouts,
    },
    selection::{Selection, StoredChange},
};

pub struct Replay<'a> {
    pub proposal: &'a Proposal,
    /// The project's experiments, if the proposal has any.
    pub experiments: &'a [ExperimentRecord],
    /// Lays the change over what has moved since, for a new proposal. Otherwise drift is refused.
    pub allows_drift: bool,
}

fn cannot_remake(what: impl std::fmt::Display) -> ApiError {
    Code::ProposalDrift.because(format!("This cannot be made again as it is: {what}. Make the edit anew."))
}

impl Operation for Replay<'_> {
    type Scope = StoredChange;
    type Output = ();

    fn action(&self) -> &str {
        self.proposal.content.proposed.action()
    }

    fn selection(&self) -> Selection<StoredChange> {
        self.proposal.content.proposed.selection()
    }

    fn run(self, draft: &mut Draft<StoredChange>) -> ApiResult<()> {
        if !self.allows_drift {
            self.proposal
                .require_unmoved(Present { snapshot: draft.snapshot(), experiments: self.experiments })?;
        }
        let change = self.proposal.content.proposed.change_to(draft.snapshot());
        let change = change.ok_or_else(|| cannot_remake("what it changes has been deleted"))?;
        let Change { flags, segments, environments, experiments, rollouts, chunks, notes, .. } =
            change.as_ref();
        draft.note(notes.clone());
        draft.add_chunks(chunks.clone());
        environments.iter().try_for_each(|edit| replay_environment(draft, edit))?;
        for edit in flags {
            refuse_reversed_schedule(edit, draft.snapshot())?;
            if let Edit::Updated { before, after } = edit
                && before.key != after.key
            {
                let flag = FlagRef::Id(before.id).find(draft.snapshot())?;
                draft.rename_flag(&flag.key, &after.key)?;
            }
        }
        change.metrics.iter().try_for_each(|transition| replay_metric(draft, transition))?;
        // A rollout's start is all of its change, and is checked again as a whole.
        if let [Transition::Created(rollout)] = rollouts.as_slice() {
            return rollouts::restart_as_planned(draft, rollout);
        }
        replay_items(draft, segments)?;
        replay_items(draft, flags)?;
        experiments.iter().try_for_each(|transition| self.replay_experiment(draft, transition))
    }
}

/// A schedule inverts the master switch. If the switch has moved since, one to switch off would switch on.
fn refuse_reversed_schedule(edit: &Edit<FlagDefinition>, snapshot: &Snapshot) -> ApiResult<()> {
    let Edit::Updated { before, after } = edit else { return Ok(()) };
    let is_on = after.definition.enabled;
    let sets_only_a_time =
        edit.reschedules() && after.definition.scheduled_at.is_some() && before.definition.enabled == is_on;
    let has_moved = |now: &Rc<FlagItem>| now.definition.enabled != is_on;
    if sets_only_a_time && snapshot.by_id(after.id).is_some_and(has_moved) {
        let (present, reversed) = if is_on { ("off", "on") } else { ("on", "off") };
        return Err(cannot_remake(format_args!(
            "the flag {:?} has been switched {present}, so this schedule would switch it {reversed}",
            after.key.as_str()
        )));
    }
    Ok(())
}

fn replay_environment(draft: &mut Draft<StoredChange>, edit: &EnvironmentEdit) -> ApiResult<()> {
    match edit {
        EnvironmentEdit::Added { id, key, name } => {
            draft.create_next_as(*id);
            draft.add_environment(key, name.clone()).map(drop)
        }
        EnvironmentEdit::Renamed { id, to, .. } => {
            draft.rename_environment(*id, to.clone());
            Ok(())
        }
        EnvironmentEdit::Removed { id, .. } => draft
            .snapshot()
            .environment(*id)
            .cloned()
            .map_or(Ok(()), |environment| draft.remove_environment(&environment)),
    }
}

fn replay_metric(draft: &mut Draft<StoredChange>, stored: &Transition<Metric>) -> ApiResult<()> {
    if let Some(moved) = (Present { snapshot: draft.snapshot(), experiments: &[] }).of_metric(stored) {
        return Err(Code::ProposalDrift.because(format!("{moved} Make the edit anew.")));
    }
    match stored.after() {
        Some(metric) => draft.put_metric(metric.clone()),
        None => draft.delete_metric(&stored.latest().key),
    }
}

fn replay_items<D: Validated>(draft: &mut Draft<StoredChange>, edits: &[Edit<D>]) -> ApiResult<()> {
    let keys: BTreeMap<Id, Key> =
        D::items(draft.snapshot()).values().map(|item| (item.id, item.key.clone())).collect();
    for edit in edits {
        let latest = edit.latest();
        let subject = || format!("the {} {:?}", D::SPACE, latest.key.as_str());
        let clash = |Clash(field)| {
            cannot_remake(format_args!("someone else has changed the same {field} of {}", subject()))
        };
        let key = match (edit, keys.get(&latest.id)) {
            (Edit::Created(item), None) => {
                draft.create_next_as(item.id);
                draft.create(&item.key, item.definition.clone(), &item.definition.blank_setting())?;
                &item.key
            }
            (Edit::Updated { before, after }, Some(key)) => {
                let now = draft.snapshot().find::<D>(key)?.definition.clone();
                draft.redefine(key, merge(&before.definition, &after.definition, &now).map_err(clash)?)?;
                key
            }
            (Edit::Deleted(_), key) => {
                if let Some(key) = key {
                    draft.delete::<D>(key);
                }
                continue;
            }
            (Edit::Created(_), Some(_)) => return Err(cannot_remake(format_args!("{} exists", subject()))),
            (Edit::Updated { .. }, None) => {
                return Err(cannot_remake(format_args!("{} has been deleted", subject())));
            }
        };
        for setting in edit.settings().filter(|setting| edit.is_deliberate(setting)) {
            let (Some(after), Ok(now)) = (setting.after, draft.setting::<D>(key, setting.env_id)) else {
                continue;
            };
            draft.set::<D>(
                key,
                setting.env_id,
                merge(setting.before.unwrap_or(&now), after, &now).map_err(clash)?,
            )?;
        }
    }
    Ok(())
}

impl Replay<'_> {
    fn replay_experiment(
        &self,
        draft: &mut Draft<StoredChange>,
        stored: &Transition<ExperimentRecord>,
    ) -> ApiResult<()> {
        let (latest, now) = (stored.latest(), draft.now());
        let present = Present { snapshot: draft.snapshot(), experiments: self.experiments };
        if let Some(moved) = present.of_experiment(stored) {
            return Err(Code::ProposalDrift.because(format!("{moved} Make the edit anew.")));
        }
        let flag = FlagRef::Id(latest.flag_id).find(draft.snapshot())?;
        let before = self.experiments.iter().find(|experiment| experiment.id == latest.id).cloned();
        if stored
            .after()
            .is_some_and(|after| before.as_ref().is_none_or(|before| before.variants != after.variants))
        {
            check_variants(&flag, &latest.variants)?;
        }
        if let Some(other) = stored.after().and(flag_runs_another(self.experiments, latest)) {
            return Err(cannot_remake(format_args!(
                "the experiment {:?} is running on that flag",
                other.name.as_str()
            )));
        }
        // What the change stamped with its own time happens now.
        let restamp = |at: Timestamp| if at == latest.updated_at { now } else { at };
        let measured = match &before {
            Some(before) if before.status != ExperimentStatus::Draft => before.measured.clone(),
            _ if latest.status == ExperimentStatus::Running => metrics_to_measure(draft.snapshot(), latest)?,
            _ => Vec::new(),
        };
        let after = ExperimentRecord {
            measured,
            flag_key: flag.key.clone(),
            started_at: latest.started_at.map(restamp),
            stopped_at: latest.stopped_at.map(restamp),
            created_at: if before.is_some() { latest.created_at } else { now },
            updated_at: now,
            ..latest.clone()
        };
        draft.change_experiment(match (before, stored.after()) {
            (None, _) => Transition::Created(after),
            (Some(before), Some(_)) => Transition::Updated { before, after },
            (Some(before), None) => Transition::Deleted(before),
        });
        Ok(())
    }
}

/// If `starting` is to run: the experiment that runs in its place.
fn flag_runs_another<'a>(
    all: &'a [ExperimentRecord],
    starting: &ExperimentRecord,
) -> Option<&'a ExperimentRecord> {
    let is_rival = |other: &&ExperimentRecord| {
        other.id != starting.id
            && (other.flag_id, other.env_id, other.status)
                == (starting.flag_id, starting.env_id, starting.status)
    };
    all.iter().find(is_rival).filter(|_| starting.status == ExperimentStatus::Running)
}
