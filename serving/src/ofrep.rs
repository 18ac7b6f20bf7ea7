//! The answers of the OpenFeature Remote Evaluation Protocol, 0.3.

use burgee_engine::{Outcome, Reason};
use http::StatusCode;

use crate::{
    environment::{EvaluationInput, LoadedEnvironment},
    fragments::push_string,
};

pub struct SingleAnswer {
    pub status: StatusCode,
    pub text: String,
}

pub struct BulkAnswer {
    pub text: String,
    /// It follows the results and not the ruleset, because a provider keeps it when its context changes.
    pub etag: String,
}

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

pub fn single(environment: &LoadedEnvironment, input: EvaluationInput<'_>, key: &str) -> SingleAnswer {
    let (mut status, mut out) = (StatusCode::OK, String::with_capacity(128));
    environment.evaluate_keys(input, [key], |key, outcome| {
        let Some(outcome) = outcome else {
            status = StatusCode::NOT_FOUND;
            return write_failure(&mut out, key, "FLAG_NOT_FOUND", "There is no flag with this key.");
        };
        if outcome.reason() == Reason::Error {
            status = StatusCode::BAD_REQUEST;
        }
        write_result(&mut out, key, outcome);
    });
    SingleAnswer { status, text: out }
}

/// One outcome's result, for a host that keeps it by row. Alone, a [`Reason::Error`] has the status 400.
pub fn row_text(key: &str, outcome: &Outcome) -> String {
    let mut out = String::new();
    write_result(&mut out, key, outcome);
    out
}

pub fn bulk(environment: &LoadedEnvironment, input: EvaluationInput<'_>, stream_url: &str) -> BulkAnswer {
    let mut out = String::from("{\"flags\":[");
    let hash = environment.write_all(&mut out, input, &environment.fragments.ofrep, write_result);
    let etag = format!("\"{hash:016x}\"");
    out.push_str("],\"eventStreams\":[{\"type\":\"sse\",\"url\":");
    push_string(&mut out, stream_url);
    BulkAnswer { text: out + "}]}", etag }
}
