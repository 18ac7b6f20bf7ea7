//! An audit entry's notes. Each is taken once, so that those which no sentence used can still be mentioned.

use std::collections::BTreeMap;

use burgee_engine::same_value;
use serde_json::Value;

use super::{text, values::general_change, words::Words};
use crate::model::{Difference, FieldChanges};

/// These identify a record, or are shown beside the sentences.
const UNSPOKEN: [&str; 3] = ["id", "proposalId", "comment"];

pub struct Notes<'a>(BTreeMap<&'a str, &'a Difference>);

impl<'a> Notes<'a> {
    pub fn new(notes: &'a FieldChanges) -> Self {
        let notes = notes.iter().map(|(field, difference)| (field.as_str(), difference));
        Self(notes.filter(|(field, _)| !UNSPOKEN.contains(field)).collect())
    }

    /// As it is afterwards, or else as it was. Null if it is not noted.
    pub fn peek(&self, field: &str) -> &'a Value {
        self.0.get(field).map_or(&Value::Null, |note| if note.to.is_null() { &note.from } else { &note.to })
    }

    pub fn is_cleared(&self, field: &str) -> bool {
        self.0.get(field).is_some_and(|note| note.to.is_null())
    }

    pub fn take(&mut self, field: &str) -> &'a Value {
        let value = self.peek(field);
        self.0.remove(field);
        value
    }

    pub fn take_text(&mut self, field: &str) -> Option<String> {
        Some(self.take(field)).filter(|value| !value.is_null()).map(text::name)
    }

    /// `None` for a note that only says what the entry is about, and is the same on both sides.
    pub fn take_change(&mut self, field: &str) -> Option<&'a Difference> {
        self.0.remove(field).filter(|note| !same_value(&note.from, &note.to))
    }

    /// Those whose names begin with `prefix`, by the rest of their names.
    pub fn take_under(&mut self, prefix: &str) -> Vec<(&'a str, &'a Difference)> {
        let taken = self.0.extract_if(.., |field, _| field.starts_with(prefix));
        taken.map(|(field, note)| (&field[prefix.len()..], note)).collect()
    }

    /// For a record that comes or goes, whose other fields are not worth a sentence each.
    pub fn drop_rest(&mut self) {
        self.0.clear();
    }

    pub fn into_sentences(self) -> impl Iterator<Item = Words> {
        let changed = self.0.into_iter().filter(|(_, note)| !same_value(&note.from, &note.to));
        changed.map(|(field, note)| {
            general_change(&format!("the {}", text::spaced(field)), &note.from, &note.to).capitalised()
        })
    }
}
