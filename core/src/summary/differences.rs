//! One item's differences, gathered from its definition and its states.

use std::collections::BTreeMap;

use super::{definitions, text};
use crate::model::{FieldChanges, ItemChange};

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
    pub is_blank: bool,
}

/// Groups the values that share a key, in order of first appearance.
pub fn grouped<K: Ord + Clone, V>(pairs: impl Iterator<Item = (K, V)>) -> Vec<(K, Vec<V>)> {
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

pub fn is_blank(change: &ItemChange) -> bool {
    change.changes.json() == "{}"
}

impl<'a> ItemDifferences<'a> {
    pub fn read(changes: &[&'a ItemChange]) -> Option<Self> {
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
}
