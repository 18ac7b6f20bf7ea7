//! Segments in one environment.

use burgee_core::{
    operations::segments::{ReplaceSegmentState, SegmentStateInput},
    selection::Selection,
};
use burgee_engine::Rules;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{segments::ProjectSegment, states::tag_state};
use crate::{
    api::http::{Body, BoolParameter, Call, Json, Query, Route, Writing, get, put},
    auth::Need,
    error::{ApiError, ApiResult},
    model::{Chunks, Id, SegmentItem, Snapshot, Space},
};

pub const READ_ONLY: &[&str] = &[
    "id",
    "projectId",
    "envId",
    "key",
    "name",
    "description",
    "allowCount",
    "denyCount",
    "createdAt",
    "updatedAt",
];

pub fn routes() -> Vec<Route> {
    vec![
        get(
            "/api/v1/envs/{envId}/segments",
            Need::Read,
            "List segments with their states in one environment",
            list,
        ),
        get("/api/v1/envs/{envId}/segments/{key}", Need::Read, "Get a segment with its state", show),
        put("/api/v1/envs/{envId}/segments/{key}/state", Need::Propose, "Replace a segment's state", replace)
            .ignoring(READ_ONLY)
            .with_large_body()
            .conditional(),
    ]
}

/// A segment with its state in one environment.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct EnvironmentSegment {
    #[serde(flatten)]
    segment: ProjectSegment,
    env_id: Id,
    rules: Rules,
    #[serde(skip_serializing_if = "Option::is_none")]
    allow_list: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deny_list: Option<Vec<String>>,
    allow_count: usize,
    deny_count: usize,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct SegmentListQuery {
    /// Leaves out `allowList` and `denyList`, which can be long.
    #[serde(default)]
    counts_only: BoolParameter,
}

async fn views(
    call: &Call,
    segments: &[&SegmentItem],
    with_lists: bool,
) -> ApiResult<Vec<EnvironmentSegment>> {
    let (project_id, env_id) = (call.project_id()?, call.env_id()?);
    let held: Vec<_> =
        segments.iter().filter_map(|segment| Some((segment, segment.states.get(&env_id)?))).collect();
    let settings: Vec<_> = held.iter().filter(|_| with_lists).map(|(_, state)| &state.setting).collect();
    let mut unpacked = call.store().unpack_segments(project_id, &settings, &Chunks::new()).await?.into_iter();
    let mut views = Vec::new();
    for (segment, state) in held {
        let (allow_list, deny_list) = unpacked.next().map(|full| (full.allow_list, full.deny_list)).unzip();
        let mut segment = ProjectSegment::of(project_id, segment);
        segment.updated_at = segment.updated_at.max(state.updated_at);
        views.push(EnvironmentSegment {
            segment,
            env_id,
            rules: state.setting.rules.clone(),
            allow_list,
            deny_list,
            allow_count: state.setting.allow_list.count(),
            deny_count: state.setting.deny_list.count(),
        });
    }
    Ok(views)
}

async fn tagged(call: &Call, snapshot: &Snapshot) -> ApiResult<Json<EnvironmentSegment>> {
    let segment = snapshot.find(call.parameter("key"))?;
    tag_state(call, snapshot, &segment)?;
    views(call, &[&segment], true)
        .await?
        .pop()
        .map(Json)
        .ok_or_else(|| ApiError::not_found("The environment"))
}

async fn list(
    call: &Call,
    Query(query): Query<SegmentListQuery>,
) -> ApiResult<Json<Vec<EnvironmentSegment>>> {
    let snapshot =
        call.snapshot(&Selection::definitions(Space::Segment).with_states_in(call.env_id()?)).await?;
    views(call, &snapshot.segments.values().map(AsRef::as_ref).collect::<Vec<_>>(), !query.counts_only.0)
        .await
        .map(Json)
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<EnvironmentSegment>> {
    let selection = Selection::key(Space::Segment, call.parameter("key")).states_in(&[call.env_id()?]);
    tagged(call, &call.snapshot(&selection).await?).await
}

async fn replace(call: &Call, Body(input): Body<SegmentStateInput>) -> Writing<Json<EnvironmentSegment>> {
    let replace = ReplaceSegmentState { key: call.parameter("key").into(), env_id: call.env_id()?, input };
    Ok(tagged(call, &call.write(replace).await?.snapshot).await?)
}
