use burgee_engine::{Context, Evaluation, Facts, Outcome, Ruleset};
use serde_json::{Value, json};

pub fn at(now_ms: i64) -> Facts<'static> {
    Facts { now_ms, geo: None }
}

/// A published flag whose own default is `"own"`.
pub fn flag(key: &str, state: Value) -> Value {
    let mut entry =
        json!({"id": key, "key": key, "type": "json", "salt": key, "enabled": true, "defaultValue": "own"});
    entry["state"] = state;
    entry
}

pub fn with(mut entry: Value, name: &str, value: impl Into<Value>) -> Value {
    entry[name] = value.into();
    entry
}

/// A flag that serves `true` when `condition` holds.
pub fn when(key: &str, condition: Value) -> Value {
    flag(key, json!({"rules": [with(json!({"value": true}), "if", condition)]}))
}

pub fn segment(key: &str, state: Value) -> Value {
    with(json!({"key": key}), "state", state)
}

pub fn load(flags: &[Value], segments: &[Value]) -> Ruleset {
    Ruleset::from_json(&json!({"segments": segments, "flags": flags}).to_string()).unwrap()
}

pub fn outcome<'r>(ruleset: &'r Ruleset, key: &str, context: &str, now_ms: i64) -> &'r Outcome {
    Evaluation::new(ruleset, &Context::from_json(context).unwrap(), at(now_ms))
        .flag(ruleset.find(key).unwrap())
}

/// Such as `TARGETED true`.
pub fn summary(outcome: &Outcome) -> String {
    format!("{} {}", outcome.reason().as_str(), outcome.value_json())
}

pub fn result(ruleset: &Ruleset, key: &str, context: &str) -> String {
    summary(outcome(ruleset, key, context, 0))
}

pub fn halves() -> Value {
    json!([{"variant": "a", "value": "a", "weight": 50}, {"variant": "b", "value": "b", "weight": 50}])
}
