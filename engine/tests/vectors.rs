//! Fixed inputs with their right answers. These also run on wasm32, under wasm-bindgen-test.
#![cfg(test)]

use burgee_engine::{
    Bucketer, Context, Evaluation, Facts, Purpose, Reason, Ruleset, ValueCheck, ValueType, limits,
};
use serde_json::{Value, json};
#[cfg(target_arch = "wasm32")]
use wasm_bindgen_test::wasm_bindgen_test as test;

const FACTS: Facts<'_> = Facts { now_ms: 1_800_000_000_000, geo: None };

fn cases(text: &str) -> Vec<Value> {
    serde_json::from_str(text).unwrap()
}

fn flag(key: &str, state: &Value) -> Value {
    json!({"id": key, "key": key, "type": "boolean", "salt": key, "enabled": true, "defaultValue": false, "state": state})
}

fn one_rule(key: &str, rule: &Value) -> Ruleset {
    Ruleset::from_json(&json!({"flags": [flag(key, &json!({"rules": [rule]}))]}).to_string()).unwrap()
}

fn reason(ruleset: &Ruleset, key: &str, context: &Value) -> Reason {
    let text = context.to_string();
    let context = Context::from_json(&text).unwrap();
    let flag = ruleset.find(key).unwrap();
    let reason = Evaluation::new(ruleset, &context, FACTS).flag(flag).reason();
    assert_eq!(Evaluation::new(ruleset, &context, FACTS).explain(flag).0.reason(), reason);
    assert_eq!(flag.error(), None);
    reason
}

fn matches(condition: &Value, context: &Value) -> bool {
    reason(&one_rule("f", &json!({"if": condition, "value": true})), "f", context) == Reason::Targeted
}

#[test]
fn conditions_give_their_recorded_answers() {
    for case in cases(include_str!("cases/conditions.json")) {
        assert_eq!(matches(&case["if"], &case["context"]), case["matches"], "{}", case["name"]);
    }
}

#[test]
fn each_operator_admits_and_refuses_its_recorded_values() {
    for mut case in cases(include_str!("cases/operators.json")) {
        case["if"]["field"] = "x".into();
        for (list, expected) in [("yes", true), ("no", false)] {
            for value in case[list].as_array().unwrap() {
                assert_eq!(matches(&case["if"], &json!({"x": value})), expected, "{} on {value}", case["if"]);
            }
        }
    }
}

#[test]
fn units_land_in_their_recorded_buckets() {
    for case in cases(include_str!("cases/buckets.json")) {
        let [salt, purpose, unit] = ["salt", "purpose", "unit"].map(|name| case[name].as_str().unwrap());
        let purpose = match purpose {
            "rollout" => Purpose::Rollout,
            "split" => Purpose::Split,
            _ => Purpose::Mutex,
        };
        let bucket = Bucketer::new(salt, purpose).bucket(unit);
        assert_eq!(bucket, case["bucket"], "{case}");
        if purpose == Purpose::Rollout {
            for (threshold, expected) in [(bucket, Reason::Fallthrough), (bucket + 1, Reason::Rollout)] {
                let rule = json!({"value": true, "rolloutPercent": f64::from(threshold) / 1000.0});
                assert_eq!(reason(&one_rule(salt, &rule), salt, &json!({"key": unit})), expected, "{case}");
            }
        }
    }
}

#[test]
fn derived_rule_ids_and_fingerprints_never_change() {
    let ruleset = one_rule("f", &json!({"if": {"field": "a", "$in": [1, 2.5, "b"]}, "value": true}));
    assert_eq!(
        (ruleset.outcomes()[1].rule_id(), ruleset.fingerprints(0)[0]),
        (Some("831f0b86-9ccd-8721-bc88-e1f22f344b7a"), 12_556_616_453_939_380_616)
    );
}

#[test]
fn the_deepest_ruleset_allowed_fits_the_stack() {
    let deep = |leaf: Value| (1..limits::CONDITION_DEPTH).fold(leaf, |inner, _| json!({"$and": [inner]}));
    let segments = (0..=limits::SEGMENT_DEPTH).map(|n| {
        let leaf = if n == 0 {
            json!({"field": "x", "$matches": "a+"})
        } else {
            json!({"$segment": format!("s{}", n - 1)})
        };
        json!({"key": format!("s{n}"), "state": {"rules": [{"if": deep(leaf)}]}})
    });
    let rule = json!({"if": deep(json!({"$segment": format!("s{}", limits::SEGMENT_DEPTH)})), "value": true});
    let flags = (0..=limits::PREREQUISITE_DEPTH).map(|n| {
        let needs =
            if n < limits::PREREQUISITE_DEPTH { json!([{"key": format!("f{}", n + 1)}]) } else { json!([]) };
        flag(&format!("f{n}"), &json!({"rules": [rule], "prerequisites": needs}))
    });
    let document = json!({"flags": flags.collect::<Value>(), "segments": segments.collect::<Value>()});
    let ruleset = Ruleset::from_json(&document.to_string()).unwrap();
    assert_eq!(reason(&ruleset, "f0", &json!({"x": "aa"})), Reason::Targeted);
    assert_eq!(ruleset.next_change(0), None);
}

#[test]
fn the_deepest_schemas_and_regexes_allowed_fit_the_stack() {
    let nested =
        (1..limits::SCHEMA_DEPTH).fold(json!({"type": "number"}), |inner, _| json!({"items": inner}));
    let recursive = json!({"anyOf": [{"type": "number"}, {"type": "array", "items": {"$ref": "#"}}]});
    let wrap = |leaf: Value, depth| (1..depth).fold(leaf, |inner, _| json!([inner]));
    // The recursive schema nests three subschemas for each level of the value.
    for (schema, depth) in [(nested, limits::SCHEMA_DEPTH), (recursive, limits::SCHEMA_NESTING / 3)] {
        let values = ValueCheck::new(ValueType::Json, Some(&schema)).unwrap();
        assert_eq!(values.check("v", &wrap(json!(1), depth)), Ok(()));
        assert!(
            values.check("v", &wrap(json!("a"), depth)).unwrap_err().message.starts_with("does not match")
        );
    }
    let regex = (0..limits::REGEX_DEPTH / 3).fold("a".to_owned(), |inner, _| format!("(b|{inner})+"));
    assert!(matches(&json!({"field": "x", "$matches": regex}), &json!({"x": "ab"})));
}
