//! Flags and configs in one environment.

use burgee_core::{
    operations::states::{FlagStateInput, ReplaceFlagState, SetSwitch},
    selection::Selection,
};

use super::{
    flag_views::{EnvironmentFlag, StatusFilter},
    states::tag_state,
};
use crate::{
    api::http::{Body, Call, Json, Query, Route, Writing, get, post, put},
    auth::Need,
    error::{ApiError, ApiResult},
    model::{FlagKind, Snapshot},
};

pub const READ_ONLY: &[&str] = &[
    "id",
    "projectId",
    "envId",
    "key",
    "kind",
    "type",
    "name",
    "description",
    "jsonSchema",
    "tags",
    "status",
    "clientVisible",
    "salt",
    "fallbackValue",
    "ownDefault",
    "scheduledAt",
    "masterEnabled",
    "experimentId",
    "rollout",
    "createdAt",
    "updatedAt",
];

pub fn routes() -> Vec<Route> {
    let of_kind = |kind, [all, one, state, off, on]: [&'static str; 5]| {
        let switch = |route: Route| route.conditional().showing_without_read(&["enabled"]);
        let routes = [
            get(all, Need::Read, "List them with their states in one environment", list),
            get(one, Need::Read, "Get one with its state in an environment", show),
            put(state, Need::Propose, "Replace its state in an environment", replace)
                .ignoring(READ_ONLY)
                .conditional(),
            switch(post(off, Need::SwitchOff, "Switch it off in one environment", switch_off)),
            switch(post(on, Need::Write, "Switch it on in one environment", switch_on)),
        ];
        routes.map(|route| route.of_kind(kind))
    };
    let flags = [
        "/api/v1/envs/{envId}/flags",
        "/api/v1/envs/{envId}/flags/{key}",
        "/api/v1/envs/{envId}/flags/{key}/state",
        "/api/v1/envs/{envId}/flags/{key}/off",
        "/api/v1/envs/{envId}/flags/{key}/on",
    ];
    let configs = [
        "/api/v1/envs/{envId}/configs",
        "/api/v1/envs/{envId}/configs/{key}",
        "/api/v1/envs/{envId}/configs/{key}/state",
        "/api/v1/envs/{envId}/configs/{key}/off",
        "/api/v1/envs/{envId}/configs/{key}/on",
    ];
    of_kind(FlagKind::Flag, flags).into_iter().chain(of_kind(FlagKind::Config, configs)).collect()
}

fn tagged(call: &Call, snapshot: &Snapshot) -> ApiResult<Json<EnvironmentFlag>> {
    let flag = call.named_flag().find(snapshot)?;
    tag_state(call, snapshot, &flag)?;
    let view = EnvironmentFlag::of(snapshot.project.id, call.env_id()?, &flag);
    view.map(Json).ok_or_else(|| ApiError::not_found("The environment"))
}

async fn list(call: &Call, Query(filter): Query<StatusFilter>) -> ApiResult<Json<Vec<EnvironmentFlag>>> {
    let env_id = call.env_id()?;
    let snapshot = call.snapshot(&Selection::of_kind(call.route.flag_kind).with_states_in(env_id)).await?;
    let flags = snapshot.flags.values().filter(|flag| filter.admits(flag));
    Ok(Json(flags.filter_map(|flag| EnvironmentFlag::of(snapshot.project.id, env_id, flag)).collect()))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<EnvironmentFlag>> {
    tagged(call, &call.snapshot(&call.named_flag().selection().states_in(&[call.env_id()?])).await?)
}

async fn replace(call: &Call, Body(input): Body<FlagStateInput>) -> Writing<Json<EnvironmentFlag>> {
    let saved =
        call.write(ReplaceFlagState { flag: call.named_flag(), env_id: call.env_id()?, input }).await?;
    Ok(tagged(call, &saved.snapshot)?)
}

async fn set_switch(call: &Call, enabled: bool) -> Writing<Json<EnvironmentFlag>> {
    let saved = call.write(SetSwitch { flag: call.named_flag(), env_id: call.env_id()?, enabled }).await?;
    Ok(tagged(call, &saved.snapshot)?)
}

/// Any body is passed over, since an alerting tool sends one of its own.
async fn switch_off(call: &Call, (): ()) -> Writing<Json<EnvironmentFlag>> {
    set_switch(call, false).await
}

async fn switch_on(call: &Call, (): ()) -> Writing<Json<EnvironmentFlag>> {
    set_switch(call, true).await
}
