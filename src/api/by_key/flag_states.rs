//! Flags and configs in one environment.

use burgee_engine::{FlagState, Key, Packed, Prerequisite, Rules, present};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Replaced,
    flag_views::{EnvironmentFlag, Inherited, StatusFilter, kind_of, named},
    save_state, tag_state,
};
use crate::{
    api::{
        http::{Accepted, Body, Call, Either, Json, Query, Route, get, put},
        items::{find, stake, visible},
        patching::assign,
    },
    auth::Need,
    change::Draft,
    error::{ApiError, ApiResult},
    model::{Definition, FlagDefinition, Id, Space},
    store::{Selection, Snapshot},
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
    "scheduledAt",
    "masterEnabled",
    "experimentId",
    "createdAt",
    "updatedAt",
];

pub fn routes() -> Vec<Route> {
    let of_kind = |[all, one, state]: [&'static str; 3]| {
        [
            get(all, Need::Read, "List them with their states in one environment", list),
            get(one, Need::Read, "Get one with its state in an environment", show),
            put(state, Need::Propose, "Replace its state in an environment", replace)
                .ignoring(READ_ONLY)
                .conditional(),
        ]
    };
    let flags = [
        "/api/v1/envs/{envId}/flags",
        "/api/v1/envs/{envId}/flags/{key}",
        "/api/v1/envs/{envId}/flags/{key}/state",
    ];
    let configs = [
        "/api/v1/envs/{envId}/configs",
        "/api/v1/envs/{envId}/configs/{key}",
        "/api/v1/envs/{envId}/configs/{key}/state",
    ];
    [flags, configs].into_iter().flat_map(of_kind).collect()
}

/// The optional members keep their values when left out.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct FlagStateInput {
    rules: Rules,
    #[serde(deserialize_with = "Packed::deserialize")]
    default_value: Packed,
    enabled: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    off_value: Option<Packed>,
    prerequisites: Option<Vec<Prerequisite>>,
    #[serde(default, deserialize_with = "present")]
    mutex_group: Option<Option<Key>>,
    /// Values to leave to the flag's `fallbackValue`, unless another is given for them here.
    #[serde(default)]
    inherited: Vec<Inherited>,
}

impl FlagStateInput {
    /// What must be read to check this state for the flag `key`.
    pub fn selection(&self, key: &str, env_id: Id) -> Selection {
        let prerequisites = self.prerequisites.clone().unwrap_or_default();
        let links = FlagState { rules: self.rules.clone(), prerequisites, ..FlagState::default() };
        Selection::key(Space::Flag, key).linking(FlagDefinition::uses(&links.into())).states_in(&[env_id])
    }

    /// With `only_rules`, repeating an inherited value is not taken as a wish to own it.
    pub fn apply(self, draft: &mut Draft, key: &str, env_id: Id, only_rules: bool) -> ApiResult<()> {
        let fallback = find::<FlagDefinition>(draft.snapshot(), key)?.definition.default_value.clone();
        let state = &mut draft.setting::<FlagDefinition>(key, env_id)?.state;
        for (name, held, sent) in [
            (Inherited::DefaultValue, &mut state.default_value, Some(self.default_value)),
            (Inherited::OffValue, &mut state.off_value, self.off_value),
        ] {
            let inherits = self.inherited.contains(&name) || (only_rules && held.is_none());
            if inherits && sent.as_ref().is_none_or(|sent| *sent == fallback) {
                *held = None;
            } else if sent.is_some() {
                *held = sent;
            }
        }
        state.rules = self.rules;
        assign(&mut state.enabled, self.enabled);
        assign(&mut state.prerequisites, self.prerequisites);
        assign(&mut state.mutex_group, self.mutex_group);
        Ok(())
    }
}

fn tagged(call: &Call, snapshot: &Snapshot) -> ApiResult<Json<EnvironmentFlag>> {
    let flag = named(call, snapshot)?;
    tag_state(call, snapshot, &flag)?;
    let view = EnvironmentFlag::of(snapshot.project.id, call.env_id()?, &flag);
    view.map(Json).ok_or_else(|| ApiError::not_found("The environment"))
}

async fn list(call: &Call, Query(filter): Query<StatusFilter>) -> ApiResult<Json<Vec<EnvironmentFlag>>> {
    let env_id = call.env_id()?;
    let snapshot = call.snapshot(&Selection::of_kind(kind_of(call)).states_in(&[env_id])).await?;
    let flags = visible(call, &snapshot).filter(|flag| filter.admits(flag));
    Ok(Json(flags.filter_map(|flag| EnvironmentFlag::of(snapshot.project.id, env_id, flag)).collect()))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<EnvironmentFlag>> {
    let selection = Selection::key(Space::Flag, call.parameter("key")).states_in(&[call.env_id()?]);
    tagged(call, &call.snapshot(&selection).await?)
}

async fn replace(call: &Call, Body(body): Body<FlagStateInput>) -> ApiResult<Replaced<EnvironmentFlag>> {
    let (key, env_id) = (call.parameter("key"), call.env_id()?);
    let mut draft = call.draft(&body.selection(key, env_id)).await?;
    let flag = named(call, draft.snapshot())?;
    stake(call, &mut draft, &flag, Some(env_id))?;
    body.apply(&mut draft, key, env_id, call.principal.needs_approval())?;
    Ok(match save_state(call, draft, &flag).await? {
        Either::Left(saved) => Either::Left(tagged(call, &saved)?),
        Either::Right(proposal) => Either::Right(Accepted(proposal)),
    })
}
