//! The sentences that tell of a change.
#![cfg(test)]

mod actions;
#[path = "../common/mod.rs"]
mod common;
mod items;
mod planned;
mod properties;
mod rules;
#[path = "../sandbox/mod.rs"]
mod sandbox;

use burgee_core::{
    change::Checked,
    model::{FieldChanges, Id, ItemChange, Space},
    summary::{Mark, Summary},
};
use serde_json::Value;

fn summary_of(Checked { change, after, .. }: &Checked) -> Summary {
    let items = change.item_changes(after, &change.chunks).unwrap();
    Summary::of_plan(&change.action, &change.notes, &items, change.item_count())
}

/// The sentences, with `[+added+]` and `[-removed-]` words marked. Checks what holds for every summary.
fn marked(summary: &Summary) -> Vec<String> {
    let mut sentences = Vec::new();
    assert_eq!(summary.summary.len(), summary.marked_summary.len());
    for (plain, phrases) in summary.summary.iter().zip(&summary.marked_summary) {
        assert_eq!(*plain, phrases.iter().map(|phrase| phrase.text.as_str()).collect::<String>());
        assert!(plain.ends_with('.') && !plain.contains(char::is_control), "{plain:?}");
        let planned: String =
            phrases.iter().map(|phrase| phrase.planned.as_deref().unwrap_or(&phrase.text)).collect();
        assert!(planned.ends_with('.') && !planned.contains(char::is_control), "{planned:?}");
        let phrases = phrases.iter().map(|phrase| match phrase.mark {
            Some(Mark::Added) => format!("[+{}+]", phrase.text),
            Some(Mark::Removed) => format!("[-{}-]", phrase.text),
            None => phrase.text.clone(),
        });
        sentences.push(phrases.collect());
    }
    sentences
}

fn plain(summary: Summary) -> Vec<String> {
    marked(&summary);
    summary.summary
}

fn said(checked: &Checked) -> Vec<String> {
    plain(summary_of(checked))
}

/// As an audit entry holds it. With no environment it is a definition's.
fn item(space: Space, key: &str, environment: Option<&str>, changes: Value) -> ItemChange {
    ItemChange {
        item_id: Id::derived_from(key),
        space,
        key: key.into(),
        env_id: environment.map(Id::derived_from),
        env_key: environment.map(Into::into),
        changes: sandbox::parse::<FieldChanges>(changes).into(),
    }
}

fn said_of(action: &str, items: &[ItemChange], item_count: usize) -> Vec<String> {
    plain(Summary::of_plan(action, &FieldChanges::new(), items, item_count))
}

/// Of rules that need not be valid.
fn said_of_rules(from: &[Value], to: &[Value]) -> Vec<String> {
    let changes = serde_json::json!({ "rules": { "from": from, "to": to } });
    said_of("flag.state_updated", &[item(Space::Flag, "checkout", Some("production"), changes)], 1)
}
