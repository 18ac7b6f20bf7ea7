//! What every test of a change starts from: an empty project, and a document to fill it with.
#![cfg(test)]

use burgee_core::{
    model::{Id, Items, Project, Snapshot, Timestamp},
    operations::apply::{ApplyDocument, Entries, Listed},
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// 2027-01-15T08:00:00Z.
pub const NOW_MS: i64 = 1_800_000_000_000;
pub const WORKSPACE: Id = Id::from_u128(1);
pub const PROJECT: Id = Id::from_u128(2);

pub fn parse<T: DeserializeOwned>(value: Value) -> T {
    serde_json::from_value(value).unwrap()
}

pub fn empty_project() -> Snapshot {
    let now = Timestamp::from_ms(NOW_MS);
    let project = Project {
        id: PROJECT,
        workspace_id: Some(WORKSPACE),
        key: parse(json!("shop")),
        name: parse(json!("Shop")),
        revision: 1,
        layout: 1,
        created_at: now,
        updated_at: now,
    };
    Snapshot {
        project,
        environments: Vec::new(),
        flags: Items::new(),
        segments: Items::new(),
        metrics: [].into(),
    }
}

fn entries<T: DeserializeOwned>(list: &Value) -> Entries<'static, T> {
    let entries = list.as_array().cloned().unwrap_or_default().into_iter();
    Box::new(entries.map(|entry| Ok(Listed { subject: entry["key"].to_string(), entry: parse(entry) })))
}

/// Applies `contents` without pruning. It has `environments` unless it lists its own.
pub fn document_in(environments: &[&str], contents: &Value) -> ApplyDocument<'static> {
    let usual: Value = environments.iter().map(|key| json!({ "key": key })).collect();
    ApplyDocument {
        environments: entries(contents.get("environments").unwrap_or(&usual)),
        segments: entries(&contents["segments"]),
        flags: entries(&contents["flags"]),
        metrics: contents.get("metrics").map(entries),
        prune: false,
        keep_switches: false,
    }
}
