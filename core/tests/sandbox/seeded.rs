//! Random conditions over so few fields and values that every context can be tried.

use burgee_engine::{Context, Evaluation, Facts, Ruleset};
use fastrand::Rng;
use serde_json::{Value, json};

use super::leaf;

const FIELDS: [&str; 2] = ["plan", "team"];
const VALUES: [&str; 3] = ["ant", "bee", "cow"];

pub fn values(rng: &mut Rng) -> Vec<&'static str> {
    VALUES.into_iter().filter(|_| rng.bool()).collect()
}

pub fn condition(rng: &mut Rng, depth: u8) -> Value {
    let (field, value) = (FIELDS[rng.usize(..FIELDS.len())], VALUES[rng.usize(..VALUES.len())]);
    match rng.u8(..if depth == 0 { 6 } else { 10 }) {
        0 => leaf(field, "$equals", value),
        1 => leaf(field, "$notEquals", value),
        2 => leaf(field, "$in", values(rng)),
        3 => leaf(field, "$notIn", values(rng)),
        4 => leaf(field, "$exists", rng.bool()),
        5 => leaf(field, ["$gt", "$lte", "$startsWith"][rng.usize(..3)], value),
        6 => json!({ "$not": condition(rng, depth - 1) }),
        kind => {
            let parts: Vec<_> = (0..rng.u8(1..4)).map(|_| condition(rng, depth - 1)).collect();
            json!({ if kind == 7 { "$or" } else { "$and" }: parts })
        }
    }
}

/// Each field absent, with each value, and with one that no rule names.
pub fn contexts(key: &str) -> Vec<Value> {
    let choices = || VALUES.into_iter().chain(["other"]).map(Value::from).chain([Value::Null]);
    choices()
        .flat_map(|plan| choices().map(move |team| json!({ "key": key, "plan": plan, "team": team })))
        .collect()
}

/// For each context, the index of the rule that the evaluator applies.
pub fn applied_rules(rules: &[Value], contexts: &[Value]) -> Vec<Option<usize>> {
    let mut rules = rules.to_vec();
    for (index, rule) in rules.iter_mut().enumerate() {
        rule["value"] = index.into();
    }
    let flag = json!({
        "id": "1", "key": "a", "type": "number", "salt": "a", "enabled": true, "defaultValue": -1,
        "state": { "rules": rules },
    });
    let ruleset = Ruleset::from_json(&json!({ "flags": [flag] }).to_string()).unwrap();
    let applied = |context: &Value| {
        let text = context.to_string();
        let context = Context::from_json(&text).unwrap();
        let mut evaluation = Evaluation::new(&ruleset, &context, Facts { now_ms: 0, geo: None });
        evaluation.flag(&ruleset.flags()[0]).value_json().parse().ok()
    };
    contexts.iter().map(applied).collect()
}
