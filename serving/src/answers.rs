//! The answers of the `/v1` routes and of evaluation by project.

use std::collections::BTreeSet;

use burgee_engine::{Outcome, Reason};

use crate::{
    environment::{EvaluationInput, LoadedEnvironment},
    fragments::push_string,
};

fn write_result(out: &mut String, key: &str, outcome: Option<&Outcome>) {
    out.push_str("{\"flag_key\":");
    push_string(out, key);
    let reason = outcome.map_or(Reason::NotFound, Outcome::reason);
    out.extend([
        ",\"value\":",
        outcome.map_or("null", Outcome::value_json),
        ",\"reason\":\"",
        reason.as_str(),
    ]);
    out.push_str("\",\"variant_key\":");
    push_string(out, outcome.and_then(Outcome::variant).unwrap_or_default());
    if let Some(experiment_id) = outcome.and_then(Outcome::experiment_id) {
        out.push_str(",\"experiment_id\":");
        push_string(out, experiment_id);
    }
    out.push('}');
}

fn write_keyed_result(out: &mut String, key: &str, outcome: Option<&Outcome>) {
    push_string(out, key);
    out.push(':');
    write_result(out, key, outcome);
}

fn write_value(out: &mut String, key: &str, outcome: &Outcome) {
    push_string(out, key);
    out.extend([":", outcome.value_json()]);
}

fn write_value_and_rule_id(out: &mut String, key: &str, outcome: &Outcome) {
    push_string(out, key);
    out.extend([":{\"value\":", outcome.value_json(), ",\"rule_id\":"]);
    match outcome.rule_id() {
        Some(id) => push_string(out, id),
        None => out.push_str("null"),
    }
    if let Some((experiment_id, variant)) = outcome.experiment_id().zip(outcome.variant()) {
        out.push_str(",\"experiment_id\":");
        push_string(out, experiment_id);
        out.push_str(",\"variant_key\":");
        push_string(out, variant);
    }
    out.push('}');
}

/// `{"flag_key", "value", "reason", "variant_key"}`.
pub fn single(environment: &LoadedEnvironment, input: EvaluationInput<'_>, key: &str) -> String {
    let mut out = String::with_capacity(128);
    environment.evaluate_keys(input, [key], |key, outcome| write_result(&mut out, key, outcome));
    out
}

/// What [`single`] gives for this outcome of the flag `key`, for a host that keeps it by row.
pub fn row_text(key: &str, outcome: &Outcome) -> String {
    let mut out = String::new();
    write_result(&mut out, key, Some(outcome));
    out
}

/// As [`single`], by key. With no `keys`, every flag.
pub fn bulk(environment: &LoadedEnvironment, input: EvaluationInput<'_>, keys: Option<&[String]>) -> String {
    let mut out = String::from("{");
    let Some(keys) = keys else {
        environment.write_all(&mut out, input, &environment.fragments.detailed, |out, key, outcome| {
            write_keyed_result(out, key, Some(outcome));
        });
        return out + "}";
    };
    let mut seen = BTreeSet::new();
    environment.evaluate_keys(
        input,
        keys.iter().map(String::as_str).filter(|key| seen.insert(*key)),
        |key, outcome| {
            if out.len() > 1 {
                out.push(',');
            }
            write_keyed_result(&mut out, key, outcome);
        },
    );
    out + "}"
}

/// Every flag's value, by key.
pub fn values(environment: &LoadedEnvironment, input: EvaluationInput<'_>) -> String {
    let mut out = String::from("{");
    environment.write_all(&mut out, input, &environment.fragments.values, write_value);
    out + "}"
}

/// `{"flags": …}`, with every flag's `value` and `rule_id` by key.
pub fn with_rule_ids(environment: &LoadedEnvironment, input: EvaluationInput<'_>) -> String {
    let mut out = String::from("{\"flags\":{");
    environment.write_all(&mut out, input, &environment.fragments.with_rule_ids, write_value_and_rule_id);
    out + "}}"
}
