//! A metric that comes, changes or goes.

use serde_json::Value;

use super::{
    text,
    values::general_change,
    words::{Words, added, removed, tensed, words},
};
use crate::model::{Difference, differences};

pub fn sentences(key: &str, Difference { from, to, .. }: &Difference) -> Vec<Words> {
    match (from, to) {
        (Value::Null, _) => {
            vec![words![tensed("Created", "Would create"), " the metric ", added(key), ": ", description(to)]]
        }
        (_, Value::Null) => vec![words![tensed("Deleted", "Would delete"), " the metric ", removed(key)]],
        _ => differences(from, to).iter().map(|(field, change)| edit(key, field, change)).collect(),
    }
}

fn description(metric: &Value) -> String {
    let measure = match metric["kind"].as_str() {
        Some("conversion") => "whether a person has",
        Some("count") => "how often a person has",
        _ => "the sum of a person's values of",
    };
    let cap =
        Some(&metric["cap"]).filter(|cap| !cap.is_null()).map(|cap| format!(", up to {}", text::value(cap)));
    let senders = if metric["clientWritable"] == true { ", which client keys may send" } else { "" };
    format!(
        "{measure} the event {}{senders}{}; {} is better",
        text::value(&metric["event"]),
        cap.unwrap_or_default(),
        text::name(&metric["better"])
    )
}

fn edit(key: &str, field: &str, Difference { from, to, .. }: &Difference) -> Words {
    match field {
        "clientWritable" if *to == true => {
            words!["Client keys ", added(tensed("may now send", "could send")), " the metric ", key]
        }
        "clientWritable" => words![
            "Client keys ",
            removed(tensed("may no longer send", "could no longer send")),
            " the metric ",
            key
        ],
        "better" => words![
            "For the metric ",
            key,
            ", ",
            added(text::name(to)),
            tensed(" is now better", " would be better")
        ],
        _ => general_change(&format!("the {field} of the metric {key}"), from, to).capitalised(),
    }
}
