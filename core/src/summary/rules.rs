//! A whole rule in words: "serve true to 25% of people when plan is pro".

use serde_json::Value;

use super::{
    conditions::clause,
    syntax::{WrittenRule, elements, field_name},
    text,
};
use crate::model::Space;

pub fn gist(rule: WrittenRule<'_>, space: Space) -> String {
    let people = match (rule.has_whole_share(), rule.condition()) {
        (false, _) => Some(format!("{}{}", share(rule), unit(rule))),
        (true, Some(_)) => (space == Space::Segment).then(|| "people".into()),
        (true, None) if rule.index > 0 && space == Space::Flag => Some("everyone who reaches it".into()),
        (true, None) => Some("everyone".into()),
    };
    let action = match (space, people) {
        (Space::Segment, people) => format!("include {}", people.unwrap_or_default()),
        (Space::Flag, Some(people)) => format!("serve {} to {people}", served(rule)),
        (Space::Flag, None) => format!("serve {}", served(rule)),
    };
    let when = rule.condition().map(|condition| format!(" when {}", clause(condition))).unwrap_or_default();
    format!("{action}{when}{}", if rule.is_enabled() { "" } else { " (disabled)" })
}

fn unit(rule: WrittenRule<'_>) -> String {
    let chosen_by = rule.json.get("bucketBy").map(|field| format!(" (chosen by {})", field_name(field)));
    format!(" of people{}", chosen_by.unwrap_or_default())
}

/// As in "25%", or "a share (going from 0% on … to 20% on …)".
pub fn share(rule: WrittenRule<'_>) -> String {
    match (rule.json.get("ramp"), rule.json.get("rolloutPercent")) {
        (Some(ramp), _) => format!(
            "a moving share (from {} on {} to {} on {})",
            text::percent(&ramp["from"]),
            text::instant(&ramp["start"]),
            text::percent(&ramp["to"]),
            text::instant(&ramp["end"]),
        ),
        (None, Some(percent)) => text::percent(percent),
        (None, None) => "100%".into(),
    }
}

pub fn served(rule: WrittenRule<'_>) -> String {
    match rule.json.get("split") {
        Some(arms) => split(arms, "variant", "weight"),
        None => text::value(&rule.json["value"]),
    }
}

/// An experiment's `variants`.
pub fn experiment_split(variants: &Value) -> String {
    split(variants, "key", "percentage")
}

fn split(arms: &Value, name_member: &str, weight_member: &str) -> String {
    let arm = |arm: &Value| {
        let (name, value) = (&arm[name_member], &arm["value"]);
        let name = if name == value { String::new() } else { format!(" ({})", text::name(name)) };
        format!("{} {}{name}", text::percent(&arm[weight_member]), text::value(value))
    };
    format!("a split of {}", text::listed(elements(arms).iter().map(arm), "and"))
}
