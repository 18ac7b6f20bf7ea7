//! The definitions of segments.

use burgee_core::{
    operations::segments::{CreateSegment, DeleteSegment, UpdateSegment},
    selection::Selection,
};
use burgee_engine::{Key, Rules, SegmentState, present};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::references;
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, Writing, delete, get, patch, post},
    auth::Need,
    error::ApiResult,
    model::{Description, Id, Name, SegmentDefinition, SegmentItem, Snapshot, Space, Timestamp},
};

pub fn routes() -> Vec<Route> {
    let (all, one) = ("/api/v1/projects/{projectId}/segments", "/api/v1/projects/{projectId}/segments/{key}");
    vec![
        get(all, Need::Read, "List segments", list),
        post(all, Need::Write, "Create a segment, with the same state in every environment", create)
            .with_large_body(),
        get(one, Need::Read, "Get a segment", show),
        patch(one, Need::Write, "Update a segment", update)
            .ignoring(&["id", "projectId", "createdAt", "updatedAt"])
            .conditional(),
        delete(one, Need::Delete, "Delete a segment that nothing uses", remove).conditional(),
        get(
            "/api/v1/projects/{projectId}/segments/{key}/references",
            Need::Read,
            "List a segment's users",
            references::of_segment,
        ),
        get(
            "/api/v1/envs/{envId}/segments/{key}/references",
            Need::Read,
            "List its users in one environment",
            references::of_segment,
        ),
    ]
}

/// What all environments share of a segment.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ProjectSegment {
    id: Id,
    project_id: Id,
    key: Key,
    name: Name,
    description: Option<Description>,
    created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl ProjectSegment {
    pub fn of(project_id: Id, segment: &SegmentItem) -> Self {
        let SegmentDefinition { name, description } = segment.definition.clone();
        let SegmentItem { id, created_at, updated_at, .. } = *segment;
        Self { id, project_id, key: segment.key.clone(), name, description, created_at, updated_at }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewSegment {
    key: Key,
    /// The key, by default.
    name: Option<Name>,
    description: Option<Description>,
    #[serde(default)]
    rules: Rules,
    #[serde(default)]
    allow_list: Vec<String>,
    #[serde(default)]
    deny_list: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SegmentPatch {
    name: Option<Name>,
    #[serde(default, deserialize_with = "present")]
    description: Option<Option<Description>>,
    /// Accepted only as it already is.
    key: Option<Key>,
}

fn tagged(call: &Call, snapshot: &Snapshot, key: &str) -> ApiResult<ProjectSegment> {
    let segment = snapshot.find(key)?;
    call.set_header("ETag", segment.etag());
    Ok(ProjectSegment::of(snapshot.project.id, &segment))
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<ProjectSegment>>> {
    let snapshot = call.snapshot(&Selection::definitions(Space::Segment)).await?;
    Ok(Json(
        snapshot.segments.values().map(|segment| ProjectSegment::of(snapshot.project.id, segment)).collect(),
    ))
}

async fn create(call: &Call, Body(body): Body<NewSegment>) -> Writing<Created<ProjectSegment>> {
    let NewSegment { key, name, description, rules, allow_list, deny_list } = body;
    let definition = SegmentDefinition { name: name.unwrap_or_else(|| (&key).into()), description };
    let state = SegmentState { rules, allow_list, deny_list };
    let saved = call.write(CreateSegment { key: key.clone(), definition, state }).await?;
    Ok(Created(tagged(call, &saved.snapshot, &key)?))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<ProjectSegment>> {
    let key = call.parameter("key");
    tagged(call, &call.snapshot(&Selection::key(Space::Segment, key).states_in(&[])).await?, key).map(Json)
}

async fn update(call: &Call, Body(body): Body<SegmentPatch>) -> Writing<Json<ProjectSegment>> {
    let (key, SegmentPatch { name, description, key: sent_key }) = (call.parameter("key"), body);
    let saved = call.write(UpdateSegment { key: key.into(), sent_key, name, description }).await?;
    Ok(Json(tagged(call, &saved.snapshot, key)?))
}

async fn remove(call: &Call, (): ()) -> Writing<NoContent> {
    call.write(DeleteSegment { key: call.parameter("key").into() }).await.map(|_| NoContent)
}
