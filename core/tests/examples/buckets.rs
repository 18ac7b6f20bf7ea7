use burgee_core::operations::experiments::{ChangeExperiment, CreateExperiment, ExperimentStep};
use serde_json::{Value, json};

use crate::{
    common::parse,
    support::{Stored, distinct, examples_of_state, flag, trial},
};

fn with_share(rule: &Value, percent: f64) -> Value {
    let mut rule = rule.clone();
    (rule["value"], rule["rolloutPercent"]) = (json!(true), json!(percent));
    json!({ "rules": [rule] })
}

#[test]
fn a_unit_is_found_for_a_tenth_of_a_percent_under_every_hash() {
    let rules = json!([
        {},
        { "bucketBy": "company.id" },
        { "bucketBy": "$userIdOrKey", "if": { "field": "$userIdOrKey", "$startsWith": "staff" } },
        { "bucketBy": "account", "if": { "field": "account", "$gt": 1_000 } },
        { "bucketBy": "email", "if": { "field": "email", "$endsWith": "@example.com" } },
        { "if": { "field": "key", "$matches": "user-[0-9]+" } },
        { "if": { "field": "key", "$in": (0..5_000).map(|n| format!("u{n}")).collect::<Value>() } },
        { "shareHash": { "scheme": "sha1", "salt": "s", "by": ["userId", "sessionId"] } },
        { "shareHash": { "scheme": "murmur3", "salt": "s", "modulus": 10_000, "seed": 3 } },
    ]);
    for (place, rule) in rules.as_array().unwrap().iter().enumerate() {
        let examples = examples_of_state(with_share(rule, 10.0), with_share(rule, 10.1));
        assert_eq!(distinct(&examples, "/after"), json!([true]), "rule {place}");
    }
}

#[test]
fn a_modulus_of_a_hundred_moves_people_only_at_whole_percents() {
    let rule = json!({ "shareHash": { "scheme": "murmur3", "salt": "s" } });
    assert_eq!(examples_of_state(with_share(&rule, 10.0), with_share(&rule, 10.001)).len(), 1);
    assert!(examples_of_state(with_share(&rule, 10.001), with_share(&rule, 11.0)).is_empty());
}

#[test]
fn a_key_is_found_for_a_single_bucket() {
    let examples = examples_of_state(with_share(&json!({}), 10.001), with_share(&json!({}), 10.0));
    assert_eq!(distinct(&examples, "/after"), json!([false]));
}

#[test]
fn a_ramp_counts_as_it_stands_now() {
    let ramp = |end: &str| json!({ "rules": [{ "value": true, "ramp": { "from": 0, "to": 50, "start": "2027-01-01", "end": end } }] });
    let slower = examples_of_state(ramp("2027-02-01"), ramp("2027-02-02"));
    assert_eq!(distinct(&slower, "/after"), json!([false]));
    assert!(examples_of_state(ramp("2027-01-02"), ramp("2027-01-03")).is_empty());
}

#[test]
fn each_moved_edge_of_a_split_is_shown() {
    let project = |weights: [f64; 3]| {
        let arms = ["a", "b", "c"].iter().zip(weights);
        let arms: Value =
            arms.map(|(name, weight)| json!({ "variant": name, "value": name, "weight": weight })).collect();
        let mut theme = flag("theme", json!({ "rules": [{ "split": arms }] }));
        theme["type"] = json!("string");
        json!({ "flags": [theme] })
    };
    let examples = trial(&project([30.0, 40.0, 30.0]), &project([29.9, 40.2, 29.9])).examples();
    assert_eq!(
        (distinct(&examples, "/before"), distinct(&examples, "/after")),
        (json!(["a", "c"]), json!(["b"]))
    );
}

#[test]
fn joining_a_mutex_group_shows_whom_each_member_loses() {
    let member = |key: &str, group: Value| flag(key, json!({ "defaultValue": true, "mutexGroup": group }));
    let project =
        |group| json!({ "flags": [member("a", json!("g")), member("b", json!("g")), member("c", group)] });
    let examples = trial(&project(Value::Null), &project(json!("g"))).examples();
    assert_eq!(
        (distinct(&examples, "/key"), distinct(&examples, "/after")),
        (json!(["a", "b", "c"]), json!([false]))
    );
    assert_eq!(examples[0]["key"], "c");
}

#[test]
fn starting_an_experiment_shows_who_leaves_the_default() {
    let stored = Stored::new(&json!({ "flags": [flag("checkout", json!({}))] }));
    let variants = json!([
        { "key": "old", "value": false, "percentage": 99 },
        { "key": "new", "value": true, "percentage": 1 },
    ]);
    let create = CreateExperiment {
        flag_id: stored.snapshot.flags["checkout"].id,
        environment: "production".into(),
        name: parse(json!("Checkout")),
        variants: parse(variants),
        metrics: Vec::new(),
        existing: 0,
    };
    let (created, experiment) = stored.perform(create).unwrap();
    assert!(created.examples().is_empty());
    let started = created.after.try_out(ChangeExperiment { experiment, step: ExperimentStep::Start });
    assert_eq!(distinct(&started.examples(), "/after"), json!([true]));
}
