//! How one JSON value differs from another.

use burgee_engine::same_value;
use serde_json::Value;

use super::{
    text::{self, SHOWN_CHARS, SHOWN_ITEMS},
    words::{Words, added, instead, removed, tensed, words},
};

/// Of what two long texts share, before the place where they part.
const LEAD_IN_CHARS: usize = 20;

/// Follows "is now" or "now serves": "2 instead of 1". Two objects are told apart by their members.
pub fn replacement(from: &Value, to: &Value) -> Words {
    let mut edits = Vec::new();
    if from.is_object() && to.is_object() {
        member_edits("", from, to, &mut edits);
    }
    if edits.is_empty() {
        return whole_replacement(from, to);
    }
    let has_more = edits.len() > SHOWN_ITEMS;
    edits.truncate(SHOWN_ITEMS);
    words!["an object in which ", Words::joined(edits, "; "), has_more.then_some("; and more differs")]
}

/// "Changed the colour from 1 to 2", for a field that has no sentence of its own.
pub fn general_change(subject: &str, from: &Value, to: &Value) -> Words {
    match (from, to) {
        (Value::Null, _) => words![tensed("set ", "would set "), subject, " to ", added(text::value(to))],
        (_, Value::Null) => words![
            tensed("cleared ", "would clear "),
            subject,
            tensed(", which was ", ", which is "),
            removed(text::value(from))
        ],
        _ => words![subject, tensed(" is now ", " would be "), replacement(from, to)],
    }
}

/// It stops at one more than can be shown.
fn member_edits(path: &str, from: &Value, to: &Value, edits: &mut Vec<Words>) {
    let (Some(old), Some(new)) = (from.as_object(), to.as_object()) else {
        return edits.push(words![text::word(path), " is ", whole_replacement(from, to)]);
    };
    for name in new.keys().chain(old.keys().filter(|name| !new.contains_key(*name))) {
        if edits.len() > SHOWN_ITEMS {
            return;
        }
        let path = if path.is_empty() { name.clone() } else { format!("{path}.{name}") };
        match (old.get(name), new.get(name)) {
            (Some(from), Some(to)) if same_value(from, to) => {}
            (Some(from), Some(to)) => member_edits(&path, from, to, edits),
            (_, Some(to)) => edits.push(added(words![text::word(&path), " is added as ", text::value(to)])),
            (_, None) => edits.push(words![removed(text::word(&path)), " is removed"]),
        }
    }
}

/// Two long values that begin alike are shown from just before they part.
fn whole_replacement(from: &Value, to: &Value) -> Words {
    let [old, new] = [from, to].map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into));
    let shared = old.chars().zip(new.chars()).take_while(|(old, new)| old == new).count();
    if shared + LEAD_IN_CHARS < SHOWN_CHARS {
        return instead(text::value(to), text::value(from));
    }
    let ending = |value: &Value, whole: &str| {
        let ending = format!("…{}", whole.chars().skip(shared - LEAD_IN_CHARS).collect::<String>());
        if value.is_string() { text::quoted(&ending) } else { text::cut(&ending) }
    };
    instead(ending(to, &new), ending(from, &old))
}
