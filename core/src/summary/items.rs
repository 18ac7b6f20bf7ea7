//! Says which item and environments each sentence is about.

use super::{
    creation, definitions,
    differences::{ItemDifferences, StateDifferences, fold_environments, grouped, is_blank},
    remark::{Remark, Whereabouts},
    states, text,
    words::{Words, added, tensed, words},
};
use crate::model::{ItemChange, Space};

/// The order of a state's sentences. Any other field comes last.
const STATE_FIELDS: [&str; 4] = ["enabled", "prerequisites", "mutexGroup", "rules"];

pub struct ChangedItems<'a> {
    action: &'a str,
    /// For each item, its definition's and states' changes.
    by_item: Vec<Vec<&'a ItemChange>>,
    count: usize,
}

impl<'a> ChangedItems<'a> {
    pub fn new(action: &'a str, changes: &'a [ItemChange], count: usize) -> Self {
        let by_item = grouped(changes.iter().map(|change| (change.item_id, change)));
        let by_item: Vec<_> = by_item.into_iter().map(|(_, changes)| changes).collect();
        Self { action, count: count.max(by_item.len()), by_item }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// As in "2 flags and 1 segment".
    pub fn extent(&self) -> String {
        if self.count > self.by_item.len() {
            return flags_or_segments(self.count, "");
        }
        let is_flag = |changes: &&Vec<&ItemChange>| changes.iter().any(|change| change.space == Space::Flag);
        let flags = self.by_item.iter().filter(is_flag).count();
        let counts = [(flags, "flag"), (self.count - flags, "segment")].into_iter();
        text::series(
            counts.filter(|(count, _)| *count > 0).map(|(count, noun)| text::counted(count, noun)).collect(),
            "and",
        )
    }

    /// The key of the environment, if the states are all in one.
    pub fn environment(&self) -> Option<&'a str> {
        let mut keys = self.by_item.iter().flatten().filter_map(|change| change.env_key.as_deref());
        let first = keys.next()?;
        keys.all(|key| key == first).then_some(first)
    }

    /// Stops once there are `limit` sentences, and gives how many items that leaves unmentioned.
    pub fn add_sentences(&self, sentences: &mut Vec<Words>, limit: usize) -> usize {
        // A long audit entry lists some of its items, and none of their changes.
        let is_bare = self.count > 1 && self.by_item.iter().flatten().all(|change| is_blank(change));
        let (mut unmentioned, mut named) = (self.count, Vec::new());
        for changes in &self.by_item {
            let Some(item) = ItemDifferences::read(changes) else { continue };
            if sentences.len() >= limit {
                return unmentioned;
            } else if !is_bare {
                sentences.extend(self.item_sentences(&item));
            } else if named.len() < text::SHOWN_ITEMS {
                named.push(item.item.key.clone());
            } else {
                break;
            }
            unmentioned -= 1;
        }
        let other = if unmentioned == self.count { "" } else { "other " };
        named.extend((unmentioned > 0).then(|| flags_or_segments(unmentioned, other)));
        sentences.extend(
            (!named.is_empty())
                .then(|| words![tensed("Changed ", "Would change "), text::series(named, "and")]),
        );
        0
    }

    fn item_sentences(&self, item: &ItemDifferences<'_>) -> Vec<Words> {
        if let Some(sentences) = creation::sentences(self.action, item) {
            return sentences;
        }
        let key = &item.item.key;
        let mut remarks: Vec<_> = definitions::sentences(self.action, item.item, &item.definition)
            .into_iter()
            .map(|sentence| (Remark::shared(sentence), None))
            .collect();
        for state in &item.states {
            remarks.extend(item.state_remarks(state).into_iter().map(|remark| (remark, state.environment)));
        }
        if remarks.is_empty() {
            remarks.push((Remark::shared(words![tensed("Changed ", "Would change "), key]), None));
        }
        // Whoever writes to one flag or segment knows which, and an audit entry shows it beside the sentences.
        let is_known =
            self.count == 1 && ["flag.", "segment."].iter().any(|noun| self.action.starts_with(noun));
        let subject = if item.item.space == Space::Segment { format!("Segment {key}") } else { key.clone() };
        let needs_environments = !is_known || item.states.len() > 1 || item.has_definition;
        let sentence = |(remark, environments): (Remark, Option<String>)| {
            let item = (!is_known).then_some(subject.as_str());
            remark.sentence(&Whereabouts { item, environments: environments.as_deref(), needs_environments })
        };
        fold_environments(remarks.into_iter()).into_iter().map(sentence).collect()
    }
}

fn flags_or_segments(count: usize, adjective: &str) -> String {
    format!(
        "{} {adjective}{}",
        text::grouped(count),
        if count == 1 { "flag or segment" } else { "flags or segments" }
    )
}

impl ItemDifferences<'_> {
    fn state_remarks(&self, state: &StateDifferences<'_>) -> Vec<Remark> {
        if state.is_blank {
            return vec![Remark::placed(words![tensed("Changed ", "Would change "), &self.item.key])];
        }
        if creation::is_new_state(&state.changes) {
            let outline =
                creation::outline(self, &state.changes).map(|outline| words![": it ", added(outline)]);
            return vec![
                Remark::placed(words![tensed("Set up ", "Would set up "), &self.item.key])
                    .with_detail(outline.into()),
            ];
        }
        let mut fields: Vec<_> = state.changes.iter().collect();
        fields.sort_by_key(|(field, _)| {
            STATE_FIELDS.iter().position(|known| known == field).unwrap_or(usize::MAX)
        });
        fields
            .into_iter()
            .flat_map(|(field, difference)| states::remarks(self.item, field, difference))
            .collect()
    }
}
