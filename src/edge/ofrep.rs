//! The answers of the OpenFeature Remote Evaluation Protocol, 0.3.

use burgee_engine::{Outcome, Reason};
use http::StatusCode;

use super::{
    LiveEnvironment, Subject,
    fragments::{Shape, Table, push_string},
};

fn write_failure(out: &mut String, key: &str, code: &str, details: &str) {
    out.push_str("{\"key\":");
    push_string(out, key);
    out.extend([",\"errorCode\":\"", code, "\",\"errorDetails\":\"", details, "\"}"]);
}

fn write_result(out: &mut String, key: &str, outcome: &Outcome) {
    let reason = match outcome.reason() {
        Reason::Targeted => "TARGETING_MATCH",
        Reason::Rollout | Reason::Variant => "SPLIT",
        Reason::Default | Reason::Fallthrough => "STATIC",
        Reason::Disabled | Reason::MutuallyExcluded | Reason::PrerequisiteFailed => "DISABLED",
        Reason::Error | Reason::NotFound => {
            return write_failure(out, key, "GENERAL", "This flag's rules cannot be evaluated.");
        }
    };
    out.push_str("{\"key\":");
    push_string(out, key);
    // With no value, a provider uses the default in the caller's code.
    if outcome.value_json() != "null" {
        out.extend([",\"value\":", outcome.value_json()]);
    }
    out.extend([",\"reason\":\"", reason, "\""]);
    // The protocol lets it be absent, but Python's provider fails every evaluation that lacks it.
    out.push_str(",\"variant\":");
    push_string(out, outcome.variant().unwrap_or_default());
    if let Some(experiment_id) = outcome.experiment_id() {
        out.push_str(",\"metadata\":{\"experimentId\":");
        push_string(out, experiment_id);
        out.push('}');
    }
    out.push('}');
}

pub fn single(environment: &LiveEnvironment, subject: Subject<'_>, key: &str) -> (StatusCode, String) {
    let (mut status, mut out) = (StatusCode::OK, String::with_capacity(128));
    environment.evaluate_keys(subject, [key], |key, outcome| {
        let Some(outcome) = outcome else {
            status = StatusCode::NOT_FOUND;
            return write_failure(&mut out, key, "FLAG_NOT_FOUND", "There is no flag with this key.");
        };
        if outcome.reason() == Reason::Error {
            status = StatusCode::BAD_REQUEST;
        }
        write_result(&mut out, key, outcome);
    });
    (status, out)
}

/// Gives the body and its ETag.
///
/// The ETag follows the results and not the ruleset, because a provider keeps it when its context changes.
pub fn bulk(environment: &LiveEnvironment, subject: Subject<'_>, stream_url: &str) -> (String, String) {
    let mut out = String::from("{\"flags\":[");
    let hash = environment.write_all(&mut out, subject, Shape { table: Table::Ofrep, write: write_result });
    let etag = format!("\"{hash:016x}\"");
    out.push_str("],\"eventStreams\":[{\"type\":\"sse\",\"url\":");
    push_string(&mut out, stream_url);
    (out + "}]}", etag)
}
