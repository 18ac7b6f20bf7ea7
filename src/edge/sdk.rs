//! The answers of the `/v1` routes and of evaluation by project.

use std::collections::BTreeSet;

use burgee_engine::{Outcome, Reason};

use super::{
    LiveEnvironment, Subject,
    fragments::{Shape, Table, push_string},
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

const DETAILED: Shape =
    Shape { table: Table::Detailed, write: |out, key, outcome| write_keyed_result(out, key, Some(outcome)) };

const VALUES: Shape = Shape {
    table: Table::Values,
    write: |out, key, outcome| {
        push_string(out, key);
        out.extend([":", outcome.value_json()]);
    },
};

const RULE_IDS: Shape = Shape {
    table: Table::RuleIds,
    write: |out, key, outcome| {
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
    },
};

fn all(
    environment: &LiveEnvironment,
    subject: Subject<'_>,
    shape: Shape,
    [open, close]: [&str; 2],
) -> String {
    let mut out = String::from(open);
    environment.write_all(&mut out, subject, shape);
    out + close
}

pub fn single(environment: &LiveEnvironment, subject: Subject<'_>, key: &str) -> String {
    let mut out = String::with_capacity(128);
    environment.evaluate_keys(subject, [key], |key, outcome| write_result(&mut out, key, outcome));
    out
}

/// With no `keys`, every flag.
pub fn bulk(environment: &LiveEnvironment, subject: Subject<'_>, keys: Option<&[String]>) -> String {
    let Some(keys) = keys else { return all(environment, subject, DETAILED, ["{", "}"]) };
    let mut seen = BTreeSet::new();
    let mut out = String::from("{");
    environment.evaluate_keys(
        subject,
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

pub fn values(environment: &LiveEnvironment, subject: Subject<'_>) -> String {
    all(environment, subject, VALUES, ["{", "}"])
}

pub fn with_rule_ids(environment: &LiveEnvironment, subject: Subject<'_>) -> String {
    all(environment, subject, RULE_IDS, ["{\"flags\":{", "}}"])
}
