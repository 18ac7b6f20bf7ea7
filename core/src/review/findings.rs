//! What a person needs to know to judge a change.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    access::Visibility,
    change::{Affected, Change},
    examples::Example,
    model::ItemChange,
    summary::Summary,
    warnings::Warning,
};

const LISTED_CHANGES: usize = 1_000;

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Findings {
    #[serde(flatten)]
    pub summary: Summary,
    /// The key of every flag whose result can change, through segments, prerequisites and mutex groups too.
    pub affects: Vec<String>,
    pub warnings: Vec<Warning>,
    /// Contexts that get another value. If there are none, none was found; there may still be some.
    pub examples: Vec<Example>,
}

impl Findings {
    pub fn new(
        change: &Change,
        item_changes: &[ItemChange],
        affected: Affected,
        warnings: Vec<Warning>,
        examples: Vec<Example>,
    ) -> Self {
        let item_count = item_changes.chunk_by(|a, b| a.item_id == b.item_id).count();
        Self {
            summary: Summary::of_plan(&change.action, &change.notes, item_changes, item_count),
            affects: affected.into_values().flatten().collect::<BTreeSet<_>>().into_iter().collect(),
            warnings,
            examples,
        }
    }

    /// For a reader other than its author. The examples may draw on rules and lists that key patterns hide.
    pub fn visible_to_reader(mut self, visibility: Visibility<'_>) -> Self {
        if !visibility.sees_every_key() {
            self.examples.clear();
        }
        self.visible_to(visibility)
    }

    /// For a caller who may see the change itself, but perhaps not all that it reaches.
    pub fn visible_to(mut self, visibility: Visibility<'_>) -> Self {
        self.affects.retain(|key| visibility.sees(key.as_str()));
        Self {
            warnings: visibility.filter(self.warnings),
            examples: visibility.filter(self.examples),
            ..self
        }
    }
}

/// A change field by field, with its findings.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    /// The first 1,000 definitions and states that change.
    pub changes: Vec<ItemChange>,
    /// How many more there are.
    pub changes_omitted: usize,
    #[serde(flatten)]
    pub findings: Findings,
}

impl Explanation {
    pub fn new(item_changes: &[ItemChange], findings: Findings) -> Self {
        let changes = item_changes.iter().take(LISTED_CHANGES).cloned().collect();
        Self { changes, changes_omitted: item_changes.len().saturating_sub(LISTED_CHANGES), findings }
    }
}
