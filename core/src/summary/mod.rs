//! A change in plain sentences.
//!
//! They are a function of field differences alone, so the same code words a dry run, a proposal, a version and
//! an audit entry of any age. Differences are JSON of any shape: what is not known gets a general sentence.

mod actions;
mod condition_edits;
mod conditions;
mod creation;
mod credentials;
mod definitions;
mod differences;
mod items;
mod key_lists;
mod metrics;
mod notes;
pub(crate) mod pairing;
mod remark;
mod rollouts;
mod rule_edits;
mod rules;
mod states;
pub(crate) mod syntax;
pub(crate) mod text;
mod values;
mod webhooks;
mod words;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use self::definitions::SCHEDULED_TOGGLE;
use self::{
    items::ChangedItems,
    text::counted,
    words::{Words, words},
};
use crate::model::{FieldChanges, ItemChange};

const MAX_SENTENCES: usize = 100;

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    /// Plain sentences: at most 100, and then one that counts the rest.
    pub summary: Vec<String>,
    /// The same sentences in phrases, with the changed words marked.
    pub marked_summary: Vec<Vec<Phrase>>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Phrase {
    pub text: String,
    /// In a dry run or a proposal: what to show while the change is not made, if that is not `text`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub planned: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mark: Option<Mark>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mark {
    Added,
    Removed,
}

impl Summary {
    /// `item_count` is of flags and segments, and may be more than `items` tell of. A version's flat
    /// difference needs its `env_id`, since `enabled` without one is the master switch.
    pub fn of(action: &str, notes: &FieldChanges, items: &[ItemChange], item_count: usize) -> Self {
        let mut summary = Self::of_plan(action, notes, items, item_count);
        for phrase in summary.marked_summary.iter_mut().flatten() {
            phrase.planned = None;
        }
        summary
    }

    /// The same for a change that may not be made yet, whose phrases also say what it would do.
    pub fn of_plan(action: &str, notes: &FieldChanges, items: &[ItemChange], item_count: usize) -> Self {
        let items = ChangedItems::new(action, items, item_count);
        let mut sentences = actions::sentences(action, notes, &items);
        // An item that there is no room for is not even read, and counts as one change.
        let unread = items.add_sentences(&mut sentences, MAX_SENTENCES);
        let left_out = unread + sentences.len().saturating_sub(MAX_SENTENCES);
        sentences.truncate(MAX_SENTENCES);
        if left_out > 0 {
            sentences.push(words!["…and ", counted(left_out, "more change")]);
        }
        let sentences: Vec<_> = sentences.into_iter().map(Words::with_full_stop).collect();
        Self {
            summary: sentences.iter().map(Words::plain).collect(),
            marked_summary: sentences.into_iter().map(Words::into_phrases).collect(),
        }
    }
}
