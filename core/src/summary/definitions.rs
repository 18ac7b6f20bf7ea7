//! How the part of an item that all environments share changed.

use serde_json::Value;

use super::{
    states::on_or_off,
    syntax::elements,
    text,
    values::{general_change, replacement},
    words::{Words, added, instead, removed, tensed, words},
};
use crate::model::{Difference, FieldChanges, ItemChange, Space};

pub const SCHEDULED_TOGGLE: &str = "flag_scheduled_toggle";

/// A version's flat difference has these beside the state's fields. Gives the definition's name for one.
pub fn field_of_version(field: &str) -> Option<&'static str> {
    Some(match field {
        "key" => "key",
        "kind" => "kind",
        "salt" => "salt",
        "type" => "flag_type",
        "masterEnabled" => "enabled",
        "archived" => "status",
        "clientVisible" => "client_visible",
        "ownDefault" => "default_value",
        "fallbackValue" => "fallback_value",
        _ => return None,
    })
}

/// From a definition's `status`, or a version's `archived`.
pub fn is_archived(status: &Value) -> bool {
    status == "archived" || status == true
}

pub fn sentences(action: &str, item: &ItemChange, changes: &FieldChanges) -> Vec<Words> {
    let ran_schedule = action == SCHEDULED_TOGGLE && changes.contains_key("enabled");
    let mut sentences = Vec::new();
    for (field, Difference { from, to, .. }) in changes {
        let key = item.key.as_str();
        match field.as_str() {
            "enabled" if action.starts_with("feature_flag.") => {
                sentences.push(words![
                    tensed("Switched the workspace flag ", "Would switch the workspace flag "),
                    key,
                    " ",
                    on_or_off(to)
                ]);
            }
            "enabled" => sentences.push(words![
                tensed("Turned the master switch of ", "Would turn the master switch of "),
                key,
                " ",
                on_or_off(to),
                ran_schedule.then_some(", as scheduled"),
                (to == false).then(|| tensed(
                    ", so it is off in every environment",
                    ", so it would be off in every environment"
                )),
            ]),
            "scheduled_at" if ran_schedule && to.is_null() => {}
            "tags" => sentences.extend(tag_edits(key, elements(from), elements(to))),
            _ => sentences.push(field_edit(item, field, from, to)),
        }
    }
    sentences
}

fn field_edit(item: &ItemChange, field: &str, from: &Value, to: &Value) -> Words {
    let segment = (item.space == Space::Segment).then_some("the segment ");
    let key = format!("{}{}", segment.unwrap_or_default(), item.key);
    let named = || instead(text::name(to), text::name(from));
    match field {
        "key" => words![
            tensed("Changed the key ", "Would change the key "),
            removed(text::name(from)),
            " to ",
            added(text::name(to))
        ],
        "name" => words!["The name of ", key, tensed(" is now ", " would be "), replacement(from, to)],
        "kind" => {
            words![
                key,
                tensed(" is now a ", " would be a "),
                added(text::name(to)),
                " instead of a ",
                removed(text::name(from))
            ]
        }
        "flag_type" => words!["The type of ", key, tensed(" is now ", " would be "), named()],
        "status" if is_archived(to) => words![
            added(tensed("Archived", "Would archive")),
            " ",
            key,
            tensed(", so it is no longer served", ", so it would no longer be served")
        ],
        "status" => words![added(tensed("Restored", "Would restore")), " ", key, " from the archive"],
        "client_visible" if to == true => {
            words![tensed("Made ", "Would make "), key, " ", added("visible"), " to client SDK keys"]
        }
        "client_visible" => {
            words![tensed("Made ", "Would make "), key, " ", added("hidden"), " from client SDK keys"]
        }
        "salt" => {
            words![
                "The salt of ",
                key,
                tensed(" is now ", " would be "),
                named(),
                ", which can reshuffle its shares and splits"
            ]
        }
        "json_schema" if from.is_null() => {
            words![tensed("Gave ", "Would give "), key, " ", added("a JSON Schema")]
        }
        "json_schema" if to.is_null() => {
            words![tensed("Removed ", "Would remove "), removed("the JSON Schema"), " of ", key]
        }
        "json_schema" => {
            words!["The JSON Schema of ", key, tensed(" is now ", " would be "), replacement(from, to)]
        }
        "default_value" => {
            words![key, tensed("'s own default is now ", "'s own default would be "), replacement(from, to)]
        }
        "fallback_value" => {
            words!["The fallback value of ", key, tensed(" is now ", " would be "), replacement(from, to)]
        }
        "scheduled_at" => words!["The master switch of ", key, schedule_edit(from, to)],
        "percentage" => {
            words![
                "The percentage of ",
                key,
                tensed(" is now ", " would be "),
                instead(text::percent(to), text::percent(from))
            ]
        }
        "override_enabled" if to.is_null() => {
            words![
                tensed("Cleared this workspace's ", "Would clear this workspace's "),
                removed("override"),
                " of ",
                key
            ]
        }
        "override_enabled" => words![
            tensed("Overrode ", "Would override "),
            key,
            " to be ",
            on_or_off(to),
            " for this workspace"
        ],
        _ => general_change(&format!("the {} of {key}", text::spaced(field)), from, to).capitalised(),
    }
}

fn schedule_edit(from: &Value, to: &Value) -> Words {
    match (from, to) {
        (Value::Null, _) => words![
            tensed(" is scheduled to flip on ", " would be scheduled to flip on "),
            added(text::instant(to))
        ],
        (_, Value::Null) => words![
            tensed(" is no longer scheduled to flip on ", " would no longer be scheduled to flip on "),
            removed(text::instant(from))
        ],
        _ => words![
            tensed(" is now scheduled to flip on ", " would be scheduled to flip on "),
            instead(text::instant(to), text::instant(from))
        ],
    }
}

fn tag_edits(key: &str, old: &[Value], new: &[Value]) -> Vec<Words> {
    let only_in = |tags: &[Value], others: &[Value]| {
        let tags: Vec<_> = tags.iter().filter(|tag| !others.contains(tag)).map(text::literal).collect();
        let noun = if tags.len() == 1 { "the tag" } else { "the tags" };
        (!tags.is_empty()).then(|| format!("{noun} {}", text::listed(tags.into_iter(), "and")))
    };
    let gained =
        only_in(new, old).map(|tags| words![tensed("Added ", "Would add "), added(tags), " to ", key]);
    let lost = only_in(old, new)
        .map(|tags| words![tensed("Removed ", "Would remove "), removed(tags), " from ", key]);
    let edits: Vec<_> = gained.into_iter().chain(lost).collect();
    if edits.is_empty() {
        vec![words![tensed("Reordered the tags of ", "Would reorder the tags of "), key]]
    } else {
        edits
    }
}
