#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use burgee_engine::{Context, Facts, Ruleset};
use burgee_serving::{Audience, EvaluationInput, LoadedEnvironment, Outbox, Report};
use serde_json::{Value, json};

pub const EXPERIMENT: &str = "the-experiment";
/// A key that JSON must escape.
pub const AWKWARD: &str = "say\"größe\"";

/// Each flag's id is its key after `id-`. Only `banner` and `hero` are visible to clients.
pub fn shop(version: u64) -> LoadedEnvironment {
    let flag = |key: &str, default: Value, more: Value| {
        let mut entry = json!({
            "id": format!("id-{key}"), "key": key, "salt": key, "enabled": true, "defaultValue": default, "state": {},
        });
        entry.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        entry
    };
    let for_pro = json!({ "id": "pros", "if": { "field": "plan", "$equals": "pro" }, "value": "gold" });
    let variants = [json!({ "key": "only", "value": "tested", "percentage": 100 })];
    let flags = [
        flag("banner", json!("plain"), json!({ "clientVisible": true, "state": { "rules": [for_pro] } })),
        flag(
            "hero",
            json!(""),
            json!({ "clientVisible": true, "experiment": { "id": EXPERIMENT, "variants": variants } }),
        ),
        flag("pay.broken", json!(false), json!({ "state": { "rules": [{ "nonsense": 1 }] } })),
        flag(AWKWARD, Value::Null, json!({})),
    ];
    LoadedEnvironment::new(Ruleset::from_json(&json!({ "flags": flags }).to_string()).unwrap(), version, 1)
}

/// Runs `answer` for a person on `plan`.
pub fn ask<T>(
    key: &str,
    plan: &str,
    audience: Audience<'_>,
    now_ms: i64,
    answer: impl FnOnce(EvaluationInput<'_>) -> T,
) -> T {
    let text = json!({ "key": key, "plan": plan }).to_string();
    let context = Context::from_json(&text).unwrap();
    answer(EvaluationInput { context: &context, facts: Facts { now_ms, geo: None }, audience })
}

pub fn evaluate(environment: &LoadedEnvironment, flag: &str, key: &str, now_ms: i64) {
    ask(key, "free", Audience::Everything, now_ms, |input| {
        environment.evaluate_keys(input, [flag], |_, _| {});
    });
}

pub fn report_of(environments: &[&LoadedEnvironment]) -> Report {
    let mut outbox = Outbox::default();
    for environment in environments {
        environment.move_counts_to(&mut outbox);
    }
    outbox.start_sending(0, || "id".into()).unwrap()
}

pub fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}
