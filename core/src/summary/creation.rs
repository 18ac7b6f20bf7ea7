//! An item that comes or goes, in one or two sentences and not field by field.

use serde_json::Value;

use super::{
    definitions::is_archived,
    differences::{ItemDifferences, StateDifferences, fold_environments},
    key_lists,
    rules::gist,
    syntax::{WrittenRule, elements},
    text,
    words::{Words, added, removed, tensed, words},
};
use crate::model::{FieldChanges, Space};

fn after<'a>(changes: &'a FieldChanges, field: &str) -> &'a Value {
    changes.get(field).map_or(&Value::Null, |difference| &difference.to)
}

/// Every state has a list of rules, so only one that was not there has null.
pub fn is_new_state(changes: &FieldChanges) -> bool {
    changes.get("rules").is_some_and(|rules| rules.from.is_null())
}

/// `None` for an item that was there before and still is.
pub fn sentences(action: &str, item: &ItemDifferences<'_>) -> Option<Vec<Words>> {
    let key = item.definition.get("key");
    // A segment's version has no key among its fields.
    let lost_state =
        |state: &StateDifferences<'_>| state.changes.get("rules").is_some_and(|rules| rules.to.is_null());
    if key.is_some_and(|key| key.to.is_null()) || item.states.iter().any(lost_state) {
        return Some(vec![words![
            tensed("Deleted the ", "Would delete the "),
            noun(action, item),
            " ",
            removed(&item.item.key)
        ]]);
    }
    key.filter(|key| key.from.is_null())?;
    // In a version, an old flag arrives in a new environment just as a new flag does.
    let is_new = item.has_definition || action.ends_with("flag.created");
    let value_type = after(&item.definition, "flag_type").as_str().filter(|_| !is_workspace_flag(action));
    let opening = words![
        if is_new {
            tensed("Created the ", "Would create the ")
        } else {
            tensed("Added the ", "Would add the ")
        },
        value_type.map(|name| format!("{} ", if name == "json" { "JSON" } else { name })),
        noun(action, item),
        " ",
        added(&item.item.key),
        peculiarities(action, &item.definition),
    ];
    Some([opening].into_iter().chain(first_states(item)).collect())
}

fn is_workspace_flag(action: &str) -> bool {
    action.starts_with("feature_flag.")
}

fn noun(action: &str, item: &ItemDifferences<'_>) -> &'static str {
    let kind = item.definition.get("kind");
    match item.item.space {
        Space::Segment => "segment",
        Space::Flag if is_workspace_flag(action) => "workspace flag",
        Space::Flag if kind.is_some_and(|kind| kind.from == "config" || kind.to == "config") => "config",
        Space::Flag => "flag",
    }
}

fn peculiarities(action: &str, definition: &FieldChanges) -> Option<String> {
    let [enabled, percentage, schedule] =
        ["enabled", "percentage", "scheduled_at"].map(|field| after(definition, field));
    let off = if is_workspace_flag(action) { "switched off" } else { "with its master switch off" };
    let facts = [
        is_archived(after(definition, "status")).then(|| "archived".into()),
        (after(definition, "client_visible") == true).then(|| "visible to client SDK keys".into()),
        (enabled == false).then(|| off.into()),
        percentage
            .as_u64()
            .filter(|percent| *percent > 0)
            .map(|percent| format!("with a percentage of {percent}%")),
        (!schedule.is_null()).then(|| format!("scheduled to flip on {}", text::instant(schedule))),
    ];
    let facts: Vec<String> = facts.into_iter().flatten().collect();
    (!facts.is_empty()).then(|| format!(", {}", text::series(facts, "and")))
}

/// As in "In production and staging it is on, with 2 rules; in test it is off".
fn first_states(item: &ItemDifferences<'_>) -> Option<Words> {
    let outlines =
        item.states.iter().filter_map(|state| Some((outline(item, &state.changes)?, state.environment)));
    let folded = fold_environments(outlines);
    let more = folded.len().saturating_sub(text::SHOWN_ITEMS);
    let clauses = folded.into_iter().take(text::SHOWN_ITEMS).map(|(outline, environments)| {
        words![environments.map(|environments| format!("in {environments} ")), "it ", added(outline)]
    });
    let clauses: Vec<_> =
        clauses.chain((more > 0).then(|| "it differs again in other environments".into())).collect();
    (!clauses.is_empty()).then(|| Words::joined(clauses, "; ").capitalised())
}

/// A new state, to follow "it". `None` for a segment with nobody in it.
pub fn outline(item: &ItemDifferences<'_>, state: &FieldChanges) -> Option<String> {
    let space = item.item.space;
    let some = |count: usize, noun: &str| (count > 0).then(|| text::counted(count, noun));
    let value =
        |label: &str, value: &Value| (!value.is_null()).then(|| format!("{label} {}", text::value(value)));
    let rules = match WrittenRule::all(elements(after(state, "rules")))[..] {
        [only] => Some(format!("1 rule ({})", gist(only, space))),
        ref rules => some(rules.len(), "rule"),
    };
    // A JSON flag's null may be a value of the state's own, and any other's is left to the flag.
    let inherits = after(state, "defaultValue").is_null() && after(&item.definition, "flag_type") != "json";
    let default =
        if inherits { after(&item.definition, "default_value") } else { after(state, "defaultValue") };
    let facts = [
        rules,
        some(key_lists::length(after(state, "allowList")), "allowed key"),
        some(key_lists::length(after(state, "denyList")), "denied key"),
        some(elements(after(state, "prerequisites")).len(), "prerequisite"),
        value("the mutex group", after(state, "mutexGroup")),
        value("the default value", default),
        value("the off value", after(state, "offValue")),
    ];
    let facts = text::series(facts.into_iter().flatten().collect(), "and");
    let is_off = after(state, "enabled") == false;
    match (facts.is_empty(), is_off) {
        (true, true) => Some("is switched off".into()),
        (true, false) => None,
        (false, true) => Some(format!("is switched off, and has {facts}")),
        (false, false) => Some(format!("has {facts}")),
    }
}
