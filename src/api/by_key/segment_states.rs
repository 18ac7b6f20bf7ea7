//! Segments in one environment.

use burgee_engine::{Rules, SegmentState, segments_used};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Replaced, save_state, segments::ProjectSegment, tag_state};
use crate::{
    api::{
        http::{Accepted, Body, Call, Either, Json, Query, Route, Switch, get, put},
        items::{find, stake, visible},
        patching::assign,
    },
    auth::Need,
    change::Draft,
    error::{ApiError, ApiResult},
    model::{Chunks, Id, Segment, SegmentDefinition, Space},
    store::{Selection, Snapshot},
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
struct ListQuery {
    /// Leaves out `allowList` and `denyList`, which can be long.
    #[serde(default)]
    counts_only: Switch,
}

/// A member that is left out keeps its value.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct SegmentStateInput {
    rules: Option<Rules>,
    allow_list: Option<Vec<String>>,
    deny_list: Option<Vec<String>>,
}

/// What must be read to check `rules` for the segment `key`.
pub fn selection_for(key: &str, rules: &Rules) -> Selection {
    let mentions = segments_used(rules).into_iter().map(|key| (Space::Segment, key));
    Selection::key(Space::Segment, key).linking(mentions.collect())
}

impl SegmentStateInput {
    pub fn selection(&self, key: &str, env_id: Id) -> Selection {
        selection_for(key, &self.rules.clone().unwrap_or_default()).states_in(&[env_id])
    }

    pub fn apply(self, draft: &mut Draft, key: &str, env_id: Id) -> ApiResult<()> {
        let [has_rules, has_allow, has_deny] =
            [self.rules.is_some(), self.allow_list.is_some(), self.deny_list.is_some()];
        if !(has_rules || has_allow || has_deny) {
            return Err(ApiError::invalid("rules", "send at least one of rules, allowList and denyList"));
        }
        let sent = draft.pack(SegmentState {
            rules: self.rules.unwrap_or_default(),
            allow_list: self.allow_list.unwrap_or_default(),
            deny_list: self.deny_list.unwrap_or_default(),
        })?;
        let setting = draft.setting::<SegmentDefinition>(key, env_id)?;
        assign(&mut setting.rules, has_rules.then_some(sent.rules));
        assign(&mut setting.allow_list, has_allow.then_some(sent.allow_list));
        assign(&mut setting.deny_list, has_deny.then_some(sent.deny_list));
        Ok(())
    }
}

async fn views(call: &Call, segments: &[&Segment], with_lists: bool) -> ApiResult<Vec<EnvironmentSegment>> {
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
    let segment = find(snapshot, call.parameter("key"))?;
    tag_state(call, snapshot, &segment)?;
    views(call, &[&segment], true)
        .await?
        .pop()
        .map(Json)
        .ok_or_else(|| ApiError::not_found("The environment"))
}

async fn list(call: &Call, Query(query): Query<ListQuery>) -> ApiResult<Json<Vec<EnvironmentSegment>>> {
    let snapshot = call.snapshot(&Selection::all_of(Space::Segment).states_in(&[call.env_id()?])).await?;
    views(call, &visible(call, &snapshot).collect::<Vec<_>>(), !query.counts_only.0).await.map(Json)
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<EnvironmentSegment>> {
    let selection = Selection::key(Space::Segment, call.parameter("key")).states_in(&[call.env_id()?]);
    tagged(call, &call.snapshot(&selection).await?).await
}

async fn replace(
    call: &Call,
    Body(body): Body<SegmentStateInput>,
) -> ApiResult<Replaced<EnvironmentSegment>> {
    let (key, env_id) = (call.parameter("key"), call.env_id()?);
    let mut draft = call.draft(&body.selection(key, env_id)).await?;
    let segment = find::<SegmentDefinition>(draft.snapshot(), key)?;
    stake(call, &mut draft, &segment, Some(env_id))?;
    body.apply(&mut draft, key, env_id)?;
    Ok(match save_state(call, draft, &segment).await? {
        Either::Left(saved) => Either::Left(tagged(call, &saved).await?),
        Either::Right(proposal) => Either::Right(Accepted(proposal)),
    })
}
