//! How a list of rules changed. A removed rule has its old number, and any other its new one.

use burgee_engine::same_value;
use serde_json::Value;

use super::{
    condition_edits,
    pairing::pair_rules,
    remark::Remark,
    rules::{gist, served, share},
    syntax::{WrittenRule, elements, field_name},
    text,
    values::{general_change, replacement},
    words::{Words, added, instead, removed, tensed, words},
};
use crate::model::{Difference, Space};

/// The members that are worded together, and not one by one.
const WORDED_TOGETHER: [&str; 6] = ["if", "value", "split", "rolloutPercent", "ramp", "enabled"];

pub fn remarks(rules: &Difference, space: Space) -> Vec<Remark> {
    let (old, new) = (elements(&rules.from), elements(&rules.to));
    let (pairing, old_rules) = (pair_rules(old, new), WrittenRule::all(old));
    let mut remarks = Vec::new();
    for rule in pairing.removed.iter().map(|&index| old_rules[index]) {
        remarks.push(Remark::part(words![
            tensed("removed ", "would remove "),
            rule.label(),
            ": ",
            removed(gist(rule, space))
        ]));
    }
    for ((rule, origin), is_moved) in
        WrittenRule::all(new).into_iter().zip(&pairing.origins).zip(pairing.moves())
    {
        let Some(before) = origin.map(|index| old_rules[index]) else {
            remarks.push(Remark::part(words![
                tensed("added ", "would add "),
                rule.label(),
                ": ",
                added(gist(rule, space))
            ]));
            continue;
        };
        let moved = is_moved.then(|| {
            words![
                tensed("moved here from ", "would move here from "),
                removed(format!("position {}", before.index + 1))
            ]
        });
        let edits = moved.into_iter().chain(edits(before, rule, space));
        remarks.extend(edits.map(|edit| Remark::of_rule(words![rule.label(), ": ", edit])));
    }
    remarks
}

fn edits(old: WrittenRule<'_>, new: WrittenRule<'_>, space: Space) -> Vec<Words> {
    if same_value(old.json, new.json) {
        return Vec::new();
    }
    let mut edits = Vec::new();
    if old.is_enabled() != new.is_enabled() {
        edits.push(words![
            tensed("is now ", "would be "),
            added(if new.is_enabled() { "enabled" } else { "disabled" })
        ]);
    }
    edits.extend(condition_edits::edits(old.condition(), new.condition()));
    if share(old) != share(new) {
        let verb = if space == Space::Flag {
            tensed("now applies to ", "would apply to ")
        } else {
            tensed("now includes ", "would include ")
        };
        edits.push(words![verb, instead(share(new), share(old)), " of those it matches"]);
    }
    edits.extend(serving_edits(old, new));
    let others = crate::model::differences(old.json, new.json);
    let others = others.iter().filter(|(member, _)| !WORDED_TOGETHER.contains(&member.as_str()));
    edits.extend(others.map(|(member, difference)| member_edit(member, difference)));
    if edits.is_empty() {
        edits.push(tensed("is rewritten, and means the same", "would be rewritten, and mean the same"));
    }
    edits
}

fn serving_edits(old: WrittenRule<'_>, new: WrittenRule<'_>) -> Vec<Words> {
    let (from, to) = (&old.json["value"], &new.json["value"]);
    let (old_arms, new_arms) = (elements(&old.json["split"]), elements(&new.json["split"]));
    if same_value(from, to) && same_value(&old.json["split"], &new.json["split"]) {
        return Vec::new();
    }
    if old_arms.is_empty() && new_arms.is_empty() {
        return vec![words![tensed("now serves ", "would serve "), replacement(from, to)]];
    }
    let has_same_arms =
        old_arms.iter().map(|arm| &arm["variant"]).eq(new_arms.iter().map(|arm| &arm["variant"]));
    let edits = if has_same_arms { arm_edits(old_arms, new_arms) } else { Vec::new() };
    if edits.is_empty() {
        vec![words![tensed("now serves ", "would serve "), instead(served(new), served(old))]]
    } else {
        edits
    }
}

fn arm_edits(old_arms: &[Value], new_arms: &[Value]) -> Vec<Words> {
    let (mut weights, mut values) = (Vec::new(), Vec::new());
    for (old, new) in old_arms.iter().zip(new_arms) {
        let name = text::name(&new["variant"]);
        if !same_value(&old["weight"], &new["weight"]) {
            weights.push(words![
                &name,
                " ",
                instead(text::percent(&new["weight"]), text::percent(&old["weight"]))
            ]);
        }
        if !same_value(&old["value"], &new["value"]) {
            values.push(words![
                "the variant ",
                name,
                tensed(" now serves ", " would serve "),
                replacement(&old["value"], &new["value"])
            ]);
        }
    }
    let shares = weights.chunks(text::SHOWN_ITEMS);
    let shares = shares.map(|weights| {
        words![
            tensed("the split now gives ", "the split would give "),
            Words::joined(weights.to_vec(), ", and ")
        ]
    });
    shares.chain(values).collect()
}

fn member_edit(member: &str, Difference { from, to, .. }: &Difference) -> Words {
    let unit = |field: &Value| if field.is_null() { "the key".into() } else { field_name(field) };
    match member {
        "bucketBy" => {
            words![tensed("now chooses people by ", "would choose people by "), instead(unit(to), unit(from))]
        }
        "shareHash" => {
            words![
                "its ",
                added("hash"),
                tensed(" changed", " would change"),
                ", which can move people into and out of its share"
            ]
        }
        "splitHash" => words![
            "its ",
            added("hash"),
            tensed(" changed", " would change"),
            ", which can move people between its variants"
        ],
        "variant" => general_change("its variant's name", from, to),
        _ => general_change(&format!("its {}", text::spaced(member)), from, to),
    }
}
