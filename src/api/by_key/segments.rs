//! The definitions of segments.

use burgee_engine::{Key, Rules, SegmentState, present};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{references::references, segment_states::selection_for};
use crate::{
    api::{
        http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
        items::{find, stake, visible},
        patching::{assign, require_unchanged},
    },
    auth::Need,
    change::Audit,
    error::ApiResult,
    model::{Description, Id, Name, Segment, SegmentDefinition, Space, Timestamp},
    store::{Selection, Snapshot},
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
            references,
        ),
        get(
            "/api/v1/envs/{envId}/segments/{key}/references",
            Need::Read,
            "List its users in one environment",
            references,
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
    pub fn of(project_id: Id, segment: &Segment) -> Self {
        let SegmentDefinition { name, description } = segment.definition.clone();
        let Segment { id, created_at, updated_at, .. } = *segment;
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

fn selection(call: &Call) -> Selection {
    Selection::key(Space::Segment, call.parameter("key"))
}

fn tagged(call: &Call, snapshot: &Snapshot, key: &str) -> ApiResult<ProjectSegment> {
    let segment = find(snapshot, key)?;
    call.set_header("ETag", segment.etag());
    Ok(ProjectSegment::of(snapshot.project.id, &segment))
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<ProjectSegment>>> {
    let snapshot = call.snapshot(&Selection::all_of(Space::Segment).states_in(&[])).await?;
    Ok(Json(
        visible(call, &snapshot).map(|segment| ProjectSegment::of(snapshot.project.id, segment)).collect(),
    ))
}

async fn create(call: &Call, Body(body): Body<NewSegment>) -> ApiResult<Created<ProjectSegment>> {
    let NewSegment { key, name, description, rules, allow_list, deny_list } = body;
    let mut draft = call.draft(&selection_for(&key, &rules)).await?;
    let setting = draft.pack(SegmentState { rules, allow_list, deny_list })?;
    draft.create(
        &key,
        SegmentDefinition { name: name.unwrap_or_else(|| (&key).into()), description },
        &setting,
    )?;
    tagged(call, &draft.commit(Audit::As("segment.created")).await?, &key).map(Created)
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<ProjectSegment>> {
    tagged(call, &call.snapshot(&selection(call).states_in(&[])).await?, call.parameter("key")).map(Json)
}

async fn update(call: &Call, Body(body): Body<SegmentPatch>) -> ApiResult<Json<ProjectSegment>> {
    let mut draft = call.draft(&selection(call)).await?;
    let segment = find::<SegmentDefinition>(draft.snapshot(), call.parameter("key"))?;
    stake(call, &mut draft, &segment, None)?;
    require_unchanged("key", body.key.as_ref(), &segment.key)?;
    let definition = &mut draft.edit::<SegmentDefinition>(&segment.key)?.definition;
    assign(&mut definition.name, body.name);
    assign(&mut definition.description, body.description);
    tagged(call, &draft.commit(Audit::As("segment.updated")).await?, &segment.key).map(Json)
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let mut draft = call.draft(&selection(call).with_users()).await?;
    let segment = find::<SegmentDefinition>(draft.snapshot(), call.parameter("key"))?;
    call.check_if_match(&segment.etag())?;
    draft.delete::<SegmentDefinition>(&segment.key);
    draft.commit(Audit::As("segment.deleted")).await.map(|_| NoContent)
}
