//! How an item's state in one environment changed.

use burgee_engine::same_value;
use serde_json::Value;

use super::{
    key_lists,
    pairing::{Likeness, SAME_CONTENT, pair, same_member},
    remark::Remark,
    rollouts, rule_edits,
    rules::experiment_split,
    syntax::elements,
    text,
    values::general_change,
    words::{Words, added, instead, removed, tensed, words},
};
use crate::model::{Difference, ItemChange};

pub fn remarks(item: &ItemChange, field: &str, difference: &Difference) -> Vec<Remark> {
    let (key, Difference { from, to, .. }) = (item.key.as_str(), difference);
    let general = |subject: &str| vec![Remark::part(general_change(subject, from, to))];
    let remarks = match field {
        "enabled" if to.is_boolean() => {
            vec![Remark::placed(words![tensed("Switched ", "Would switch "), key, " ", on_or_off(to)])]
        }
        "rules" => rule_edits::remarks(difference, item.space),
        "allowList" | "denyList" => key_lists::remarks(key, field == "allowList", difference),
        // A difference shows a value that is left to the flag as null, so null is worded as cleared.
        "defaultValue" => general("the default value"),
        "offValue" => general("the off value"),
        "prerequisites" => prerequisite_edits(elements(from), elements(to)).map(Remark::part).collect(),
        "mutexGroup" => vec![Remark::part(mutex_edit(from, to))],
        "experiment" => vec![experiment_edit(key, from, to)],
        "rollout" => vec![Remark::part(rollouts::edit(from, to))],
        _ => Vec::new(),
    };
    if remarks.is_empty() { general(&format!("the {}", text::spaced(field))) } else { remarks }
}

pub fn on_or_off(switch: &Value) -> Words {
    added(if switch == true { "on" } else { "off" })
}

fn prerequisite_edits(old: &[Value], new: &[Value]) -> impl Iterator<Item = Words> {
    let likenesses: [Likeness; 2] = [SAME_CONTENT, |prerequisite| same_member(prerequisite, "key")];
    let pairing = pair(old, new, &likenesses);
    let mut edits = Vec::new();
    for gone in pairing.removed.iter().map(|&index| &old[index]) {
        edits.push(words![
            tensed("removed the prerequisite that ", "would remove the prerequisite that "),
            removed(requirement(gone))
        ]);
    }
    for (after, origin) in new.iter().zip(&pairing.origins) {
        match origin.map(|index| &old[index]) {
            None => edits.push(words![
                tensed("added the prerequisite that ", "would add the prerequisite that "),
                added(requirement(after))
            ]),
            Some(before) if same_value(before, after) => {}
            Some(before) if requirement(before) == requirement(after) => {
                edits.push(words![
                    tensed("rewrote the prerequisite that ", "would rewrite the prerequisite that "),
                    requirement(after)
                ]);
            }
            Some(before) => {
                let [new, old] = [after, before].map(|side| format!("that {}", requirement(side)));
                edits.push(words![
                    tensed("a prerequisite is now ", "a prerequisite would be "),
                    instead(new, old)
                ]);
            }
        }
    }
    if edits.is_empty() {
        edits.push(tensed("reordered the prerequisites", "would reorder the prerequisites"));
    }
    edits.into_iter()
}

/// As in "new-api serves true".
fn requirement(prerequisite: &Value) -> String {
    let verb = if prerequisite["negate"] == true { "is off or does not serve" } else { "serves" };
    let value = prerequisite.get("value").map_or_else(|| "true".into(), text::value);
    let variant = |name: &Value| if name.is_null() { "no variant".into() } else { text::literal(name) };
    let variants = text::listed(elements(&prerequisite["variants"]).iter().map(variant), "or");
    let variants = if variants.is_empty() { variants } else { format!(" as {variants}") };
    format!("{} {verb} {value}{variants}", text::name(&prerequisite["key"]))
}

fn mutex_edit(from: &Value, to: &Value) -> Words {
    match (from, to) {
        (Value::Null, _) => {
            words![
                tensed("joined the mutex group ", "would join the mutex group "),
                added(text::name(to)),
                ", in which each person gets only one flag"
            ]
        }
        (_, Value::Null) => {
            words![tensed("left the mutex group ", "would leave the mutex group "), removed(text::name(from))]
        }
        _ => words![
            tensed("the mutex group is now ", "the mutex group would be "),
            instead(text::name(to), text::name(from))
        ],
    }
}

fn experiment_edit(key: &str, from: &Value, to: &Value) -> Remark {
    let split = |experiment: &Value| experiment_split(&experiment["variants"]);
    let (opening, detail) = match (from, to) {
        (Value::Null, _) => (
            tensed("Started an experiment on ", "Would start an experiment on "),
            words![", with ", added(split(to))],
        ),
        (_, Value::Null) => (
            tensed("Stopped the experiment on ", "Would stop the experiment on "),
            words![tensed(", which had ", ", which has "), removed(split(from))],
        ),
        _ => (
            tensed("Replaced the experiment on ", "Would replace the experiment on "),
            words![" with one that has ", added(split(to))],
        ),
    };
    Remark::placed(words![opening, key]).with_detail(detail)
}
