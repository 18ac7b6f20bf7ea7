//! What has moved since a change was proposed. An approval is for exactly the change that was seen.

use std::{collections::BTreeMap, rc::Rc, slice};

use super::proposed::Proposed;
use crate::{
    change::{Edit, EnvironmentEdit, Transition},
    model::{
        Chunks, Definition, Environment, ExperimentRecord, FieldChanges, FlagDefinition, Id, Item,
        ItemChange, ItemKind, Metric, Snapshot,
    },
    summary::Summary,
};

const LISTED: usize = 20;

/// A project as it now is, with at least the items and the experiments that a proposal names.
#[derive(Clone, Copy)]
pub struct Present<'a> {
    pub snapshot: &'a Snapshot,
    pub experiments: &'a [ExperimentRecord],
}

/// Whether a change to one of its states would still mean what it did.
fn serves_alike(old: &FlagDefinition, new: &FlagDefinition) -> bool {
    let labels = FlagDefinition {
        name: new.name.clone(),
        description: new.description.clone(),
        tags: new.tags.clone(),
        settled_schedules: new.settled_schedules.clone(),
        ..old.clone()
    };
    labels == *new
}

impl Present<'_> {
    /// A sentence for each thing that has moved, up to 20. With none, the change can be applied.
    pub(super) fn drift(self, proposed: &Proposed) -> Vec<String> {
        let Some(change) = proposed.change_to(self.snapshot) else {
            return proposed
                .touched()
                .iter()
                .map(|part| format!("The {} {:?} has been deleted.", part.space, part.key))
                .collect();
        };
        let environments = change.environments.iter().filter_map(|edit| self.of_environment(edit));
        let experiments = change.experiments.iter().filter_map(|transition| self.of_experiment(transition));
        let guards = change.rollouts.iter().flat_map(|transition| &transition.latest().guards);
        let flags = self.of_items(&change.flags, serves_alike);
        environments
            .chain(flags)
            .chain(self.of_items(&change.segments, |_, _| true))
            .chain(experiments)
            .chain(guards.filter_map(|guard| self.of_guard(guard)))
            .chain(change.metrics.iter().filter_map(|transition| self.of_metric(transition)))
            .take(LISTED)
            .collect()
    }

    fn of_environment(self, edit: &EnvironmentEdit) -> Option<String> {
        let (key, what) = match edit {
            EnvironmentEdit::Added { key, .. } => {
                (key, self.snapshot.environments.iter().any(|found| found.key == *key).then_some("created"))
            }
            EnvironmentEdit::Renamed { id, key, from: name, .. }
            | EnvironmentEdit::Removed { id, key, name } => {
                let renamed = |found: &Environment| (found.name != *name).then_some("renamed");
                (key, self.snapshot.environment(*id).map_or(Some("deleted"), renamed))
            }
        };
        Some(format!("The environment {:?} has been {}.", key.as_str(), what?))
    }

    pub(super) fn of_metric(self, transition: &Transition<Metric>) -> Option<String> {
        let key = transition.latest().key.as_str();
        let what = match (transition.before(), self.snapshot.metrics.get(key).map(|record| &record.metric)) {
            (old, new) if old == new => return None,
            (None, _) => "created",
            (_, None) => "deleted",
            _ => "changed",
        };
        Some(format!("The metric {key:?} has been {what}."))
    }

    /// Editing a metric needs no review, so a rollout could otherwise start with a guard that nobody approved.
    fn of_guard(self, proposed: &Metric) -> Option<String> {
        let what = match self.snapshot.metrics.get(&proposed.key) {
            Some(record) if record.metric.measures_as(proposed) => return None,
            Some(_) => "now measures something else",
            None => "has been deleted",
        };
        Some(format!("The metric {:?}, which guards the rollout, {what}.", proposed.key.as_str()))
    }

    pub(super) fn of_experiment(self, transition: &Transition<ExperimentRecord>) -> Option<String> {
        let latest = transition.latest();
        let now = self.experiments.iter().find(|experiment| experiment.id == latest.id);
        let what = match (transition.before(), now) {
            (None, None) if self.snapshot.by_id::<FlagDefinition>(latest.flag_id).is_some() => return None,
            (None, None) => "has lost its flag",
            (None, Some(_)) => "has been created",
            (Some(_), None) => "has been deleted",
            (Some(old), Some(new))
                if (&old.name, &old.variants, &old.metrics, old.status)
                    == (&new.name, &new.variants, &new.metrics, new.status) =>
            {
                return None;
            }
            (Some(_), Some(_)) => "has been edited, started or stopped",
        };
        Some(format!("The experiment {:?} {what}.", latest.name.as_str()))
    }

    fn of_items<D: ItemKind>(
        self,
        edits: &[Edit<D>],
        serves_alike: fn(&D, &D) -> bool,
    ) -> impl Iterator<Item = String> {
        let by_id: BTreeMap<Id, _> = D::items(self.snapshot).values().map(|item| (item.id, item)).collect();
        edits.iter().filter_map(move |edit| {
            let latest = edit.latest();
            let is_taken =
                D::items(self.snapshot).get(&latest.key).is_some_and(|other| other.id != latest.id);
            let what = match (edit.before(), by_id.get(&latest.id)) {
                (Some(_), None) => "has been deleted.".into(),
                (None, Some(_)) => "has been created.".into(),
                (None, None) => is_taken.then_some("has been created.")?.into(),
                (Some(before), Some(_)) if is_taken && before.key != latest.key => "has been created.".into(),
                (Some(before), Some(now)) => self.how_it_moved(edit, before, now, serves_alike)?,
            };
            Some(format!("The {} {:?} {what}", latest.definition.noun(), latest.key.as_str()))
        })
    }

    fn how_it_moved<D: Definition>(
        self,
        edit: &Edit<D>,
        before: &Rc<Item<D>>,
        now: &Item<D>,
        serves_alike: fn(&D, &D) -> bool,
    ) -> Option<String> {
        let was_read_in = |env_id| before.states.contains_key(&env_id);
        if edit.settings().any(|setting| {
            setting.differs() && was_read_in(setting.env_id) && now.setting(setting.env_id).is_none()
        }) {
            return Some("has lost an environment that this changes.".into());
        }
        let has_same_definition = if edit.redefines() {
            before.revision == now.revision
        } else {
            serves_alike(&before.definition, &now.definition)
        };
        let now = now.only_in(was_read_in);
        if has_same_definition
            && now.states.iter().all(|(env_id, state)| {
                before.states.get(env_id).is_some_and(|old| old.revision == state.revision)
            })
        {
            return None;
        }
        let since = Edit::Updated { before: before.clone(), after: now.into() }
            .item_changes(self.snapshot, &Chunks::new());
        if since.is_empty() {
            return Some("has been written since, though it is now as it was.".into());
        }
        let in_words = |part: &ItemChange| {
            let place = part.env_key.as_ref().map(|key| format!("In {key}: ")).unwrap_or_default();
            let words =
                Summary::of(&format!("{}.updated", D::SPACE), &FieldChanges::new(), slice::from_ref(part), 1);
            format!("{place}{}", words.summary.join(" "))
        };
        Some(format!("has changed. {}", since.iter().map(in_words).collect::<Vec<_>>().join(" ")))
    }
}
