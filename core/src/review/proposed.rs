//! The change that a proposal holds.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use burgee_engine::Rules;
use serde::{Deserialize, Serialize};

use super::protection::ReviewRequirement;
use crate::{
    change::{Change, Edit, EnvironmentEdit, Touched},
    model::{
        Definition, Difference, Environment, FieldChanges, FlagDefinition, Id, ItemChange, ItemKind, ItemRef,
        SegmentDefinition, Snapshot, Space,
    },
    selection::{Criteria, Selection, StoredChange},
};

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Proposed {
    Change(Change),
    /// From a token that needs approval. It stands whatever happens to the item's definition.
    Rules(RuleChange),
}

/// New rules for one state.
#[derive(Clone, Serialize, Deserialize)]
pub struct RuleChange {
    pub space: Space,
    pub item_id: Id,
    pub key: String,
    pub env_id: Id,
    /// The state's revision when this was proposed.
    pub base_revision: u64,
    pub before: Rules,
    pub after: Rules,
}

impl RuleChange {
    /// `None` unless the rules of one state are all that `change` changes.
    pub fn of(change: &Change, item_changes: &[ItemChange]) -> Option<Self> {
        fn rules<D: Definition>(edit: &Edit<D>, env_id: Id) -> Option<RuleChange> {
            let (item, state) = (edit.after()?, edit.before()?.states.get(&env_id)?);
            Some(RuleChange {
                space: D::SPACE,
                item_id: item.id,
                key: item.key.to_string(),
                env_id,
                base_revision: state.revision,
                before: D::rules(&state.setting).clone(),
                after: D::rules(item.setting(env_id)?).clone(),
            })
        }
        let [only] = item_changes else { return None };
        let env_id = only.env_id.filter(|_| only.changes.unpack().keys().eq(["rules"]))?;
        match only.space {
            Space::Flag => rules(change.flags.first()?, env_id),
            Space::Segment => rules(change.segments.first()?, env_id),
        }
    }

    pub fn item_change(&self, env_key: Option<String>) -> ItemChange {
        let changes = FieldChanges::from([("rules".into(), Difference::new(&self.before, &self.after))]);
        let Self { space, item_id, env_id, .. } = *self;
        ItemChange {
            item_id,
            space,
            key: self.key.clone(),
            env_id: Some(env_id),
            env_key,
            changes: changes.into(),
        }
    }

    /// As an edit of the item as it now is. `None` once that, or its environment, is gone.
    fn edit<D: ItemKind>(
        &self,
        snapshot: &Snapshot,
        rules: fn(&mut D::Setting) -> &mut Rules,
    ) -> Option<Edit<D>> {
        let with = |new: &Rules| {
            let mut item = snapshot.by_id::<D>(self.item_id)?.only_in(|env_id| env_id == self.env_id);
            let state = item.states.get_mut(&self.env_id)?;
            state.revision = self.base_revision;
            *rules(&mut state.setting) = new.clone();
            Some(Rc::new(item))
        };
        Some(Edit::Updated { before: with(&self.before)?, after: with(&self.after)? })
    }
}

impl Proposed {
    pub fn action(&self) -> &str {
        match self {
            Self::Change(change) => &change.action,
            Self::Rules(RuleChange { space: Space::Flag, .. }) => "flag.state_updated",
            Self::Rules(RuleChange { space: Space::Segment, .. }) => "segment.state_updated",
        }
    }

    pub fn touched(&self) -> Vec<Touched<'_>> {
        match self {
            Self::Change(change) => change.touched().collect(),
            Self::Rules(RuleChange { space, item_id, key, env_id, .. }) => {
                vec![Touched { space: *space, item_id: *item_id, key, env_id: Some(*env_id) }]
            }
        }
    }

    /// Whether it adds, changes or removes an environment or a metric.
    pub fn changes_the_project(&self) -> bool {
        matches!(self, Self::Change(change) if !change.environments.is_empty() || !change.metrics.is_empty())
    }

    pub fn has_experiments(&self) -> bool {
        matches!(self, Self::Change(change) if !change.experiments.is_empty())
    }

    /// The one environment that it stays within.
    pub fn only_environment(&self) -> Option<Id> {
        only(self.touched().iter().map(|part| part.env_id)).flatten().filter(|_| !self.changes_the_project())
    }

    /// A part of the one flag or segment that it is about.
    pub fn only_item(&self) -> Option<Touched<'_>> {
        let touched = self.touched();
        only(touched.iter().map(|part| part.item_id)).and(touched.first().copied())
    }

    /// Those of `environments` that it concerns. A definition concerns them all.
    pub fn environments(&self, environments: &[Environment]) -> Vec<Id> {
        let scopes: BTreeSet<_> = self.touched().iter().map(|part| part.env_id).collect();
        let is_shared = scopes.contains(&None) || self.changes_the_project();
        environments
            .iter()
            .map(|environment| environment.id)
            .filter(|id| is_shared || scopes.contains(&Some(*id)))
            .collect()
    }

    /// For each of its items, the environments in which it would undo a switch-off: by switching on, or by
    /// changing what is served when off. `None` is the master switch.
    pub fn switch_ons(&self) -> BTreeMap<Id, Vec<Option<Id>>> {
        let mut items: BTreeMap<_, _> =
            self.touched().iter().map(|part| (part.item_id, Vec::new())).collect();
        let Self::Change(change) = self else { return items };
        for edit in &change.flags {
            let Edit::Updated { before, after } = edit else { continue };
            let (old, new) = (&before.definition, &after.definition);
            let mut switches = BTreeSet::new();
            let is_scheduled = edit.reschedules() && new.scheduled_at.is_some();
            if !old.enabled && (new.enabled || is_scheduled) {
                switches.insert(None);
            }
            for setting in edit.settings() {
                let (Some(was), Some(will_be)) = (setting.before, setting.after) else { continue };
                if old.off_value_in(&was.state) != new.off_value_in(&will_be.state) {
                    switches.extend([None, Some(setting.env_id)]);
                } else if !was.state.enabled && will_be.state.enabled {
                    switches.insert(Some(setting.env_id));
                }
            }
            items.insert(after.id, switches.into_iter().collect());
        }
        items
    }

    pub fn requirement(&self, environments: &[Environment]) -> ReviewRequirement {
        match self {
            Self::Change(change) => ReviewRequirement::of(change, environments),
            Self::Rules(rules) => ReviewRequirement::in_environments(&[rules.env_id].into(), environments),
        }
    }

    /// `None` if new rules have nothing left to go to.
    pub(super) fn change_to(&self, snapshot: &Snapshot) -> Option<Cow<'_, Change>> {
        let rules = match self {
            Self::Change(change) => return Some(Cow::Borrowed(change)),
            Self::Rules(rules) => rules,
        };
        let mut change = Change { action: self.action().into(), ..Change::default() };
        match rules.space {
            Space::Flag => {
                change
                    .flags
                    .push(rules.edit::<FlagDefinition>(snapshot, |setting| &mut setting.state.rules)?);
            }
            Space::Segment => {
                change
                    .segments
                    .push(rules.edit::<SegmentDefinition>(snapshot, |setting| &mut setting.rules)?);
            }
        }
        Some(Cow::Owned(change))
    }

    /// The ids of its items, and the keys that it needs to be free.
    fn subjects(&self, criteria: &mut Criteria) {
        fn new_keys<D: Definition>(edits: &[Edit<D>]) -> impl Iterator<Item = ItemRef> {
            let is_new = |edit: &&Edit<D>| edit.before().is_none_or(|before| before.key != edit.latest().key);
            edits.iter().filter(is_new).map(|edit| edit.latest().reference())
        }
        criteria.ids.extend(self.touched().iter().map(|part| part.item_id).collect::<BTreeSet<_>>());
        if let Self::Change(change) = self {
            criteria.keys.extend(new_keys(&change.flags).chain(new_keys(&change.segments)));
            criteria.with_metrics |=
                !change.metrics.is_empty() || !change.experiments.is_empty() || !change.rollouts.is_empty();
        }
    }

    /// What to read to tell whether these have drifted.
    pub fn to_compare<'a>(all: impl Iterator<Item = &'a Self>) -> Criteria {
        let mut criteria = Criteria::default();
        all.for_each(|proposed| proposed.subjects(&mut criteria));
        criteria
    }

    /// What to read to apply it.
    pub(super) fn selection(&self) -> Selection<StoredChange> {
        fn uses<D: Definition>(edits: &[Edit<D>]) -> impl Iterator<Item = ItemRef> {
            edits
                .iter()
                .filter_map(Edit::after)
                .flat_map(|item| item.states.values())
                .flat_map(|s| D::uses(&s.setting))
        }
        let environments = self.only_environment().map(|env_id| vec![env_id]);
        let mut criteria = Criteria { with_users: true, environments, ..Criteria::default() };
        self.subjects(&mut criteria);
        match self {
            Self::Rules(rules) => criteria.mentions = ItemRef::segments_in(&rules.after),
            Self::Change(change) => {
                let mentions: BTreeSet<_> = uses(&change.flags).chain(uses(&change.segments)).collect();
                criteria.mentions = mentions.into_iter().collect();
                criteria.all = change.environments.iter().any(|edit| {
                    matches!(edit, EnvironmentEdit::Added { .. } | EnvironmentEdit::Removed { .. })
                });
            }
        }
        Selection::of(criteria)
    }
}

/// The value that all have, if there is one.
fn only<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}
