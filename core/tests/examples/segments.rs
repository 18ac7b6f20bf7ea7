use burgee_core::{access::Principal, model::Chunks};
use serde_json::{Value, json};

use crate::support::{distinct, flag, segment, trial, true_if};

fn project(beta: Value) -> Value {
    let everyone_in = |key: &str| json!({ "$segment": key });
    json!({
        "segments": [segment("beta", beta), segment("early", json!({ "rules": [{ "if": everyone_in("beta") }] }))],
        "flags": [flag("checkout", true_if(everyone_in("early")))],
    })
}

fn users(numbers: impl Iterator<Item = u32>) -> Value {
    numbers.map(|n| format!("user-{n}")).collect()
}

#[test]
fn each_changed_rule_of_a_nested_segment_is_shown() {
    let beta = |plan: &str, seats: u32| {
        project(json!({ "rules": [
            { "if": { "field": "plan", "$in": ["pro", plan] } },
            { "if": { "field": "seats", "$gte": seats } },
        ] }))
    };
    let examples = trial(&beta("pro", 10), &beta("team", 5)).examples();
    let expected =
        json!([{ "targetingKey": "example-1", "plan": "team" }, { "targetingKey": "example-1", "seats": 5 }]);
    assert_eq!(distinct(&examples, "/context"), expected);
}

#[test]
fn keys_that_enter_and_leave_a_list_are_found_however_long_it_is() {
    for length in [5, 5_000] {
        let before = project(json!({ "allowList": users(0..length) }));
        let after = project(json!({ "allowList": users((0..=length).filter(|&n| n != length / 2)) }));
        let keys = distinct(&trial(&before, &after).examples(), "/context/targetingKey");
        assert_eq!(keys, users([length / 2, length].into_iter()));
    }
}

#[test]
fn a_key_that_another_part_of_a_list_still_decides_is_no_example() {
    let before =
        project(json!({ "allowList": users((0..5_000).chain([7])), "denyList": users(6_000..9_000) }));
    let after =
        project(json!({ "allowList": users((0..5_000).chain([8_000])), "denyList": users(6_000..9_000) }));
    assert!(trial(&before, &after).examples().is_empty());
}

#[test]
fn a_denied_key_comes_with_the_attributes_that_had_admitted_it() {
    let rules = json!([{ "if": { "field": "plan", "$equals": "pro" } }]);
    let examples =
        trial(&project(json!({ "rules": rules })), &project(json!({ "rules": rules, "denyList": ["ada"] })));
    assert_eq!(distinct(&examples.examples(), "/context"), json!([{ "targetingKey": "ada", "plan": "pro" }]));
}

#[test]
fn a_share_of_a_long_list_is_searched_among_its_keys_and_needs_its_pieces() {
    let project = |percent: f64| {
        let rule = json!({ "if": { "$segment": "beta" }, "value": true, "rolloutPercent": percent });
        json!({
            "segments": [segment("beta", json!({ "allowList": users(0..5_000) }))],
            "flags": [flag("checkout", json!({ "rules": [rule] }))],
        })
    };
    let mut trial = trial(&project(10.0), &project(10.1));
    trial.change.chunks.clear();
    assert_eq!(distinct(&trial.examples(), "/after"), json!([true]));
    assert!(trial.unchecked_examples(&Principal::Root, &Chunks::new()).is_empty());
}
