//! What uses a flag, a config or a segment.

use burgee_engine::Key;
use schemars::JsonSchema;
use serde::Serialize;

use super::flag_views;
use crate::{
    api::{
        http::{Call, Json},
        items::find,
    },
    error::ApiResult,
    model::{FlagKind, Id, SegmentDefinition, Space},
    store::Selection,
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

pub async fn references(call: &Call, (): ()) -> ApiResult<Json<Vec<Reference>>> {
    let space = if call.route.path.contains("/segments") { Space::Segment } else { Space::Flag };
    let target = (space, call.parameter("key").to_owned());
    let snapshot = call.snapshot(&Selection::key(space, &target.1).with_users()).await?;
    match space {
        Space::Flag => drop(flag_views::named(call, &snapshot)?),
        Space::Segment => drop(find::<SegmentDefinition>(&snapshot, &target.1)?),
    }
    let is_shown = |key: &str, env_id| {
        call.principal.sees_key(key)
            && call.principal.sees_environment(env_id)
            && call.place.env_id.is_none_or(|id| id == env_id)
    };
    let links = snapshot
        .links()
        .into_iter()
        .filter(|((_, key), env_id, used)| *used == target && is_shown(key, *env_id));
    let reference = |((space, key), env_id, _): ((Space, String), Id, _)| {
        let kind = match (space, snapshot.flags.get(key.as_str()).map(|flag| flag.definition.kind)) {
            (Space::Segment, _) => "segment",
            (_, Some(FlagKind::Config)) => "config",
            _ => "flag",
        };
        Some(Reference { kind, key, env_id, environment: snapshot.environment(env_id)?.key.clone() })
    };
    Ok(Json(links.filter_map(reference).collect()))
}
