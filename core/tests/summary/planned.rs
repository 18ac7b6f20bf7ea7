//! What is said of a change that is not made yet.

use burgee_core::{
    model::{FieldChanges, ItemChange, Space},
    summary::{Phrase, Summary},
};
use serde_json::json;

use super::item;

fn planned(action: &str, items: &[ItemChange]) -> Vec<String> {
    let words = |phrase: Phrase| phrase.planned.unwrap_or(phrase.text);
    let summary = Summary::of_plan(action, &FieldChanges::new(), items, 1);
    summary.marked_summary.into_iter().map(|phrases| phrases.into_iter().map(words).collect()).collect()
}

#[test]
fn a_state_says_what_would_change_and_leaves_a_users_words_alone() {
    let rule = |percent| json!({ "description": "Removed is now", "value": true, "rolloutPercent": percent });
    let changes = json!({
        "enabled": { "from": true, "to": false },
        "rules": { "from": [rule(25)], "to": [rule(50), { "value": false }] },
        "defaultValue": { "from": false, "to": true },
    });
    assert_eq!(
        planned("flag.state_updated", &[item(Space::Flag, "checkout", Some("production"), changes)]),
        [
            "Would switch checkout off in production.",
            "Rule 1, Removed is now: would apply to 50% instead of 25% of those it matches.",
            "Would add rule 2: serve false to everyone who reaches it.",
            "The default value would be true instead of false.",
        ]
    );
}

#[test]
fn marked_words_have_a_planned_form_and_the_log_has_none() {
    let items =
        [item(Space::Flag, "checkout", None, json!({ "status": { "from": "active", "to": "archived" } }))];
    assert_eq!(planned("flag.updated", &items), ["Would archive checkout, so it would no longer be served."]);

    let logged = Summary::of("flag.updated", &FieldChanges::new(), &items, 1);
    assert!(logged.marked_summary.iter().flatten().all(|phrase| phrase.planned.is_none()));
}
