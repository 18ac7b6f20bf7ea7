use burgee_engine::{Context, Evaluation, Ruleset, Trace};
use serde_json::json;

use crate::support::{at, flag, halves, load, segment, when, with};

fn trace(ruleset: &Ruleset, key: &str, context: &str) -> Trace {
    Evaluation::new(ruleset, &Context::from_json(context).unwrap(), at(0))
        .explain(ruleset.find(key).unwrap())
        .1
}

#[test]
fn a_trace_mirrors_the_rules_tried() {
    let leaves = ["none", "n", "s", "v"].map(|field| json!({"field": field, "$semverGt": "2"}));
    let rules = json!([{"value": 0, "enabled": false}, {"if": {"$and": leaves}, "value": 1},
        {"value": 2, "rolloutPercent": 5}, {"split": halves()}, {"value": 3}]);
    let ruleset = load(&[flag("new-checkout", json!({"rules": rules}))], &[]);
    let trace = json!(trace(&ruleset, "new-checkout", r#"{"key": "user-123", "n": 3, "s": "x", "v": "1"}"#));
    let statuses: Vec<_> = trace["rules"].as_array().unwrap().iter().map(|rule| &rule["status"]).collect();
    assert_eq!(statuses, ["disabled", "notMatched", "outsideShare", "applied"]);
    let parts = trace["rules"][1]["condition"]["parts"].as_array().unwrap();
    assert_eq!(
        parts.iter().map(|leaf| &leaf["mismatch"]).collect::<Vec<_>>(),
        ["missing", "wrongType", "wrongSyntax", "notSatisfied"]
    );
    assert_eq!(
        parts[1],
        json!({"kind": "leaf", "matched": false, "field": "n", "operator": "$semverGt", "seen": 3, "mismatch": "wrongType"})
    );
    assert_eq!(trace["rules"][2]["share"], json!({"unit": "user-123", "bucket": 7914, "threshold": 5000}));
    assert_eq!(
        trace["rules"][3]["split"],
        json!({"unit": "user-123", "bucket": 47161, "index": 0, "variant": "a"})
    );
}

#[test]
fn a_trace_names_the_switch_or_the_error() {
    let flags = [
        with(flag("m", json!({})), "enabled", false),
        flag("e", json!({"enabled": false})),
        when("x", json!(1)),
    ];
    let ruleset = load(&flags, &[]);
    assert_eq!(
        ["m", "e"].map(|key| json!(trace(&ruleset, key, "{}").switched_off)),
        ["master", "environment"]
    );
    assert!(trace(&ruleset, "x", "{}").error.unwrap().starts_with("rules[0].if: must be a condition"));
}

#[test]
fn a_long_value_is_cut_short() {
    let ruleset = load(&[when("f", json!({"field": "x", "$equals": 1}))], &[]);
    for long in [json!("é".repeat(50_000)), json!(vec![vec![0; 100]; 100])] {
        let shown = json!(trace(&ruleset, "f", &json!({"x": long}).to_string())).to_string();
        assert!(shown.len() < 2_000 && shown.contains('…'), "{shown}");
    }
}

#[test]
fn redaction_hides_other_flags_and_segments() {
    let flags = [
        with(when("f", json!({"$segment": "outer"})), "salt", "f"),
        flag("needy", json!({"prerequisites": [{"key": "f"}]})),
        with(flag("a-secret", json!({"mutexGroup": "g"})), "salt", "tie"),
        with(flag("loser", json!({"mutexGroup": "g"})), "salt", "tie"),
    ];
    let outer = segment("outer", json!({"rules": [{"if": {"$segment": "secret"}}]}));
    let ruleset = load(&flags, &[outer, segment("secret", json!({"allowList": ["u"]}))]);
    for (key, told) in [("f", "secret"), ("f", "allowList"), ("needy", "TARGETED"), ("loser", "a-secret")] {
        let whole = trace(&ruleset, key, r#"{"key": "u"}"#);
        let mut redacted = whole.clone();
        redacted.redact(|_| true);
        assert_eq!(redacted, whole);
        redacted.redact(|other| other == key);
        assert!(
            json!(whole).to_string().contains(told) && !json!(redacted).to_string().contains(told),
            "{redacted:?}"
        );
    }
}
