//! Gathers each item's differences, and says which item and environments each sentence is about.

use std::collections::BTreeMap;

use super::{
    creation, definitions,
    remark::{Remark, Whereabouts},
    states, text,
    words::{Words, added, words},
};
use crate::model::{FieldChanges, ItemChange, Space};

/// The order of a state's sentences. Any other field comes last.
const STATE_FIELDS: [&str; 4] = ["enabled", "prerequisites", "mutexGroup", "rules"];

pub struct ChangedItems<'a> {
    action: &'a str,
    /// For each item, its definition's and states' changes.
    by_item: Vec<Vec<&'a ItemChange>>,
    count: usize,
}

/// All that differs in one item.
pub struct ItemDifferences<'a> {
    pub item: &'a ItemChange,
    pub definition: FieldChanges,
    /// False where `definition` only holds fields of a version.
    pub has_definition: bool,
    pub states: Vec<StateDifferences<'a>>,
}

pub struct StateDifferences<'a> {
    pub environment: Option<&'a str>,
    pub changes: FieldChanges,
    /// It changed in a way that no field shows, as from an inherited default to null.
    is_blank: bool,
}

/// Groups the values that share a key, in order of first appearance.
fn grouped<K: Ord + Clone, V>(pairs: impl Iterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
    let mut positions = BTreeMap::new();
    let mut groups: Vec<(K, Vec<V>)> = Vec::new();
    for (key, value) in pairs {
        let position = *positions.entry(key.clone()).or_insert(groups.len());
        match groups.get_mut(position) {
            Some((_, values)) => values.push(value),
            None => groups.push((key, vec![value])),
        }
    }
    groups
}

/// Gives each different thing once, with its environments in words.
pub fn fold_environments<'a, T: Ord + Clone>(
    things: impl Iterator<Item = (T, Option<&'a str>)>,
) -> Vec<(T, Option<String>)> {
    let in_words = |environments: Vec<Option<&str>>| {
        let mut keys: Vec<String> = environments.into_iter().flatten().map(Into::into).collect();
        keys.sort();
        keys.dedup();
        (!keys.is_empty()).then(|| text::series(keys, "and"))
    };
    grouped(things).into_iter().map(|(thing, environments)| (thing, in_words(environments))).collect()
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
        sentences.extend((!named.is_empty()).then(|| words!["Changed ", text::series(named, "and")]));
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
            remarks.push((Remark::shared(words!["Changed ", key]), None));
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

fn is_blank(change: &ItemChange) -> bool {
    change.changes.json() == "{}"
}

fn flags_or_segments(count: usize, adjective: &str) -> String {
    format!(
        "{} {adjective}{}",
        text::grouped(count),
        if count == 1 { "flag or segment" } else { "flags or segments" }
    )
}

impl<'a> ItemDifferences<'a> {
    fn read(changes: &[&'a ItemChange]) -> Option<Self> {
        let mut item = Self {
            item: changes.first()?,
            definition: FieldChanges::new(),
            has_definition: false,
            states: Vec::new(),
        };
        for change in changes {
            if change.env_id.is_none() {
                item.has_definition = true;
                item.definition.extend(change.changes.unpack());
                continue;
            }
            let mut state = StateDifferences {
                environment: change.env_key.as_deref(),
                changes: FieldChanges::new(),
                is_blank: is_blank(change),
            };
            for (field, difference) in change.changes.unpack() {
                match definitions::field_of_version(&field) {
                    Some(shared) => item.definition.insert(shared.into(), difference),
                    None => state.changes.insert(field, difference),
                };
            }
            item.states.push(state);
        }
        Some(item)
    }

    fn state_remarks(&self, state: &StateDifferences<'_>) -> Vec<Remark> {
        if state.is_blank {
            return vec![Remark::placed(words!["Changed ", &self.item.key])];
        }
        if creation::is_new_state(&state.changes) {
            let outline =
                creation::outline(self, &state.changes).map(|outline| words![": it ", added(outline)]);
            return vec![Remark::placed(words!["Set up ", &self.item.key]).with_detail(outline.into())];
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
