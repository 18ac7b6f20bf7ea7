//! Changes at the limits still get examples.

use serde_json::{Value, json};

use crate::support::{Trial, distinct, flag, segment, trial, true_if};

fn of_state(before: Value, after: Value) -> Trial {
    let [before, after] = [before, after].map(|state| json!({ "flags": [flag("checkout", state)] }));
    trial(&before, &after)
}

#[test]
fn a_segment_that_five_thousand_flags_use() {
    let project = |plan: &str| {
        let flags = (0..4_999).map(|n| flag(&format!("f{n}"), true_if(json!({ "$segment": "paying" }))));
        let rules = json!([{ "if": { "field": "plan", "$in": ["pro", plan] } }]);
        json!({ "segments": [segment("paying", json!({ "rules": rules }))], "flags": flags.collect::<Value>() })
    };
    let examples = trial(&project("pro"), &project("team")).examples();
    assert_eq!(distinct(&examples, "/key").as_array().unwrap().len(), 10);
}

#[test]
fn one_key_added_to_the_longest_list() {
    let project = |count: u32| {
        let keys: Value = (0..count).map(|n| format!("user-{n}")).collect();
        let checkout = flag("checkout", true_if(json!({ "$segment": "beta" })));
        json!({ "segments": [segment("beta", json!({ "allowList": keys }))], "flags": [checkout] })
    };
    let examples = trial(&project(249_999), &project(250_000)).examples();
    assert_eq!(distinct(&examples, "/context/targetingKey"), json!(["user-249999"]));
}

#[test]
fn the_last_of_five_hundred_rules() {
    let state = |last_seats: u32| {
        let rule = |n: u32| {
            let seats = json!({ "field": "seats", "$gte": if n == 499 { last_seats } else { n } });
            json!({ "if": { "$and": [{ "field": "org", "$equals": format!("org-{n}") }, seats] }, "value": true })
        };
        json!({ "rules": (0..500).map(rule).collect::<Value>() })
    };
    assert_eq!(distinct(&of_state(state(700), state(600)).examples(), "/context/org"), json!(["org-499"]));
}

#[test]
fn one_item_added_to_a_long_operator_list() {
    let state = |count: u32| true_if(json!({ "field": "account", "$in": (0..count).collect::<Value>() }));
    assert_eq!(
        distinct(&of_state(state(50_000), state(50_001)).examples(), "/context/account"),
        json!([50_000])
    );
}

#[test]
fn the_far_end_of_the_longest_chain_of_prerequisites() {
    let project = |enabled: bool| {
        let link = |n: u32| {
            let mut state = true_if(json!({ "field": format!("a{n}"), "$equals": n }));
            state["prerequisites"] = (0..n).map(|earlier| json!({ "key": format!("f{earlier}") })).collect();
            state["enabled"] = json!(enabled || n < 32);
            flag(&format!("f{n}"), state)
        };
        json!({ "flags": (0..=32).map(link).collect::<Value>() })
    };
    let examples = trial(&project(false), &project(true)).examples();
    assert_eq!(examples[0]["context"].as_object().unwrap().len(), 34);
}
