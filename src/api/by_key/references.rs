//! What uses a flag, a config or a segment.

use burgee_core::selection::Selection;
use burgee_engine::Key;
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    api::http::{Call, Json},
    error::ApiResult,
    model::{FlagKind, Id, ItemRef, SegmentDefinition, Snapshot, Space, Usage},
};

/// One use of a segment or a prerequisite.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Reference {
    /// `flag`, `config` or `segment`.
    kind: &'static str,
    key: String,
    env_id: Id,
    environment: Key,
}

pub async fn of_flag(call: &Call, (): ()) -> ApiResult<Json<Vec<Reference>>> {
    let snapshot = call.snapshot(&call.named_flag().selection().with_users()).await?;
    Ok(references(call, &snapshot, &call.named_flag().find(&snapshot)?.reference()))
}

pub async fn of_segment(call: &Call, (): ()) -> ApiResult<Json<Vec<Reference>>> {
    let key = call.parameter("key");
    let snapshot = call.snapshot(&Selection::key(Space::Segment, key).with_users()).await?;
    Ok(references(call, &snapshot, &snapshot.find::<SegmentDefinition>(key)?.reference()))
}

fn references(call: &Call, snapshot: &Snapshot, target: &ItemRef) -> Json<Vec<Reference>> {
    let is_wanted =
        |usage: &Usage| usage.used == *target && call.place.env_id.is_none_or(|id| id == usage.env_id);
    let reference = |Usage { user: ItemRef { space, key }, env_id, .. }| {
        let kind = match (space, snapshot.flags.get(key.as_str()).map(|flag| flag.definition.kind)) {
            (Space::Segment, _) => "segment",
            (_, Some(FlagKind::Config)) => "config",
            _ => "flag",
        };
        Some(Reference { kind, key, env_id, environment: snapshot.environment(env_id)?.key.clone() })
    };
    Json(snapshot.usages().into_iter().filter(is_wanted).filter_map(reference).collect())
}
