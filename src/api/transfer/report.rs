//! What an import or an apply changes, in a size that suits thousands of items.

use std::collections::BTreeSet;

use burgee_core::change::{Change, Edit, EnvironmentEdit, Transition};
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::{Definition, Id, ItemChange};

const LISTED_CHANGES: usize = 1_000;

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum TransferredType {
    Flag,
    Segment,
    Environment,
    Metric,
}

#[derive(Serialize, JsonSchema)]
pub struct TransferredItem {
    #[serde(rename = "type")]
    kind: TransferredType,
    key: String,
}

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Diff {
    created: Vec<TransferredItem>,
    updated: Vec<TransferredItem>,
    deleted: Vec<TransferredItem>,
    /// How the updated flags and segments change, field by field: the first 1,000 definitions and states.
    changes: Vec<ItemChange>,
    /// How many more there are.
    changes_omitted: usize,
}

impl Diff {
    pub fn of(change: &Change, item_changes: &[ItemChange]) -> Self {
        let mut diff = Self::default();
        for edit in &change.environments {
            let (list, key) = match edit {
                EnvironmentEdit::Added { key, .. } => (&mut diff.created, key),
                EnvironmentEdit::Renamed { key, .. } => (&mut diff.updated, key),
                EnvironmentEdit::Removed { key, .. } => (&mut diff.deleted, key),
            };
            list.push(TransferredItem { kind: TransferredType::Environment, key: key.to_string() });
        }
        for transition in &change.metrics {
            let list = match transition {
                Transition::Created(_) => &mut diff.created,
                Transition::Updated { .. } => &mut diff.updated,
                Transition::Deleted(_) => &mut diff.deleted,
            };
            list.push(TransferredItem {
                kind: TransferredType::Metric,
                key: transition.latest().key.to_string(),
            });
        }
        let mut updated = diff.list(TransferredType::Flag, &change.flags);
        updated.extend(diff.list(TransferredType::Segment, &change.segments));
        let mut of_updated = item_changes.iter().filter(|item| updated.contains(&item.item_id));
        diff.changes = of_updated.by_ref().take(LISTED_CHANGES).cloned().collect();
        diff.changes_omitted = of_updated.count();
        diff
    }

    /// Gives the ids of those that were updated.
    fn list<D: Definition>(&mut self, kind: TransferredType, edits: &[Edit<D>]) -> BTreeSet<Id> {
        let mut updated = BTreeSet::new();
        for edit in
            edits.iter().filter(|edit| edit.redefines() || edit.settings().any(|s| edit.is_deliberate(&s)))
        {
            let list = match edit {
                Edit::Created(_) => &mut self.created,
                Edit::Deleted(_) => &mut self.deleted,
                Edit::Updated { after, .. } => {
                    updated.insert(after.id);
                    &mut self.updated
                }
            };
            list.push(TransferredItem { kind, key: edit.latest().key.to_string() });
        }
        updated
    }
}
