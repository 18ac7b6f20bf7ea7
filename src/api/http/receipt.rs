//! An API token without `read` gets back only what it sent, whichever route it wrote by.

use std::collections::BTreeMap;

use http::StatusCode;
use serde_json::value::{RawValue, to_raw_value};

use super::{call::Call, reply::Reply};
use crate::model::to_json;

/// What names the thing written, or says how the write went.
const ALWAYS_SHOWN: [&str; 15] = [
    "id",
    "key",
    "projectId",
    "project_id",
    "envId",
    "env_id",
    "environmentId",
    "flag_id",
    "version",
    "dryRun",
    "ok",
    "createdAt",
    "created_at",
    "updatedAt",
    "updated_at",
];

const SHOWN_OF_A_PROPOSAL: [&str; 5] = ["status", "applyAt", "comment", "requiredApprovals", "expiresAt"];

/// The answer to an API token without `read`: ids, times, and the members that it sent.
#[cfg(test)]
#[derive(schemars::JsonSchema)]
#[expect(dead_code, reason = "it documents what `for_caller` writes")]
pub struct Receipt {
    #[schemars(extend("const" = true))]
    redacted: bool,
}

type Members = BTreeMap<String, Box<RawValue>>;

pub fn for_caller(call: &Call, reply: Reply) -> Reply {
    match reply {
        // All that a new thing holds was sent, or is a default.
        Reply::Json(status, text)
            if status != StatusCode::CREATED
                && call.route.need.changes_a_project()
                && !call.visibility().can_read() =>
        {
            Reply::Json(status, receipt(call, status, &text))
        }
        reply => reply,
    }
}

fn receipt(call: &Call, status: StatusCode, answer: &str) -> String {
    let sent = if call.route.reads_body { call.body_members().unwrap_or_default() } else { BTreeMap::new() };
    // A member that the route ignores, or a null that means "keep it", sets nothing.
    let was_set = |name: &str| {
        sent.get(name).is_some_and(|value| value.get() != "null") && !call.route.read_only.contains(&name)
    };
    let is_shown = |name: &str| {
        was_set(name)
            || ALWAYS_SHOWN.contains(&name)
            || call.route.shown_without_read.contains(&name)
            || (status == StatusCode::ACCEPTED && SHOWN_OF_A_PROPOSAL.contains(&name))
    };
    let mut is_redacted = false;
    let mut reduce = |json: &str| {
        let mut members: Members = serde_json::from_str(json).unwrap_or_default();
        let count = members.len();
        members.retain(|name, _| name == "data" || is_shown(name));
        is_redacted |= members.len() < count;
        members
    };
    let mut members = reduce(answer);
    if let Some(data) = members.get_mut("data") {
        *data = to_raw_value(&reduce(data.get())).unwrap_or_default();
    }
    if is_redacted {
        members.insert("redacted".into(), to_raw_value(&true).unwrap_or_default());
    }
    to_json(&members)
}
