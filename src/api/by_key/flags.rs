//! The definitions of flags and configs.

use burgee_engine::{FlagState, Key, Packed, Prerequisite, Rules, ValueType, present};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{
    flag_views::{ProjectFlag, StatusFilter, kind_of, named},
    references::references,
};
use crate::{
    api::{
        http::{Body, Call, Created, Json, NoContent, Query, Route, delete, get, patch, post},
        items::{find, stake, visible},
        patching::{assign, distinct, require_unchanged},
    },
    auth::Need,
    change::{Audit, Reviewed},
    error::ApiResult,
    model::{
        Definition, Description, Flag, FlagDefinition, FlagKind, FlagSetting, Name, Space, Status, Timestamp,
    },
    store::Selection,
};

pub fn routes() -> Vec<Route> {
    let of_kind = |[all, one, users]: [&'static str; 3]| {
        [
            get(all, Need::Read, "List definitions", list),
            post(all, Need::Write, "Create one, with the same state in every environment", create),
            get(one, Need::Read, "Get a definition", show),
            patch(one, Need::Write, "Update a definition", update)
                .ignoring(&["id", "projectId", "kind", "salt", "createdAt", "updatedAt"])
                .conditional(),
            delete(one, Need::Delete, "Delete one from every environment", remove).conditional(),
            get(users, Need::Read, "List the flags that have it as a prerequisite", references),
        ]
    };
    let flags = [
        "/api/v1/projects/{projectId}/flags",
        "/api/v1/projects/{projectId}/flags/{key}",
        "/api/v1/projects/{projectId}/flags/{key}/references",
    ];
    let configs = [
        "/api/v1/projects/{projectId}/configs",
        "/api/v1/projects/{projectId}/configs/{key}",
        "/api/v1/projects/{projectId}/configs/{key}/references",
    ];
    [flags, configs].into_iter().flat_map(of_kind).collect()
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewFlag {
    key: Key,
    #[serde(rename = "type")]
    value_type: ValueType,
    #[serde(deserialize_with = "Packed::deserialize")]
    default_value: Packed,
    #[serde(default)]
    rules: Rules,
    /// The key, by default.
    name: Option<Name>,
    description: Option<Description>,
    json_schema: Option<Packed>,
    #[serde(default)]
    tags: Vec<Name>,
    #[serde(default)]
    client_visible: bool,
    /// The master switch, on by default.
    enabled: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    off_value: Option<Packed>,
    #[serde(default)]
    prerequisites: Vec<Prerequisite>,
    mutex_group: Option<Key>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct FlagPatch {
    name: Option<Name>,
    #[serde(default, deserialize_with = "present")]
    description: Option<Option<Description>>,
    #[serde(default, deserialize_with = "present")]
    json_schema: Option<Option<Packed>>,
    tags: Option<Vec<Name>>,
    status: Option<Status>,
    client_visible: Option<bool>,
    /// The master switch.
    enabled: Option<bool>,
    #[serde(default, deserialize_with = "present")]
    fallback_value: Option<Packed>,
    #[serde(default, deserialize_with = "present")]
    scheduled_at: Option<Option<Timestamp>>,
    /// Accepted only as it already is. `PATCH /api/v1/flags/{flagId}` renames.
    key: Option<Key>,
    /// Accepted only as it already is.
    #[serde(rename = "type")]
    value_type: Option<ValueType>,
}

fn selection(call: &Call) -> Selection {
    Selection::key(Space::Flag, call.parameter("key"))
}

fn tagged(call: &Call, flag: &Flag) -> ApiResult<ProjectFlag> {
    call.set_header("ETag", flag.etag());
    Ok(ProjectFlag::of(call.project_id()?, flag))
}

async fn list(call: &Call, Query(filter): Query<StatusFilter>) -> ApiResult<Json<Vec<ProjectFlag>>> {
    let snapshot = call.snapshot(&Selection::of_kind(kind_of(call)).states_in(&[])).await?;
    let flags = visible(call, &snapshot).filter(|flag| filter.admits(flag));
    Ok(Json(flags.map(|flag| ProjectFlag::of(snapshot.project.id, flag)).collect()))
}

async fn create(call: &Call, Body(body): Body<NewFlag>) -> ApiResult<Created<ProjectFlag>> {
    let kind = kind_of(call);
    // So that switching a boolean flag off means false, whatever it serves when on.
    let is_switch = kind == FlagKind::Flag && body.value_type == ValueType::Boolean;
    let fallback = if is_switch { Value::Bool(false).into() } else { body.default_value.clone() };
    let mut definition = FlagDefinition {
        description: body.description,
        json_schema: body.json_schema,
        tags: distinct(body.tags),
        client_visible: body.client_visible,
        ..FlagDefinition::new(&body.key, kind, body.value_type, fallback)
    };
    assign(&mut definition.name, body.name);
    assign(&mut definition.enabled, body.enabled);
    let setting = FlagSetting::from(FlagState {
        enabled: true,
        rules: body.rules,
        prerequisites: body.prerequisites,
        mutex_group: body.mutex_group,
        default_value: Some(body.default_value),
        off_value: body.off_value,
    });
    let mut draft =
        call.draft(&Selection::key(Space::Flag, &body.key).linking(FlagDefinition::uses(&setting))).await?;
    draft.create(&body.key, definition, &setting)?;
    let saved = draft.commit(Audit::As("flag.created")).await?;
    tagged(call, &*find(&saved, &body.key)?).map(Created)
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<ProjectFlag>> {
    tagged(call, &*named(call, &call.snapshot(&selection(call).states_in(&[])).await?)?).map(Json)
}

async fn update(call: &Call, Body(body): Body<FlagPatch>) -> ApiResult<Json<ProjectFlag>> {
    let mut draft = call.draft(&selection(call)).await?;
    let flag = named(call, draft.snapshot())?;
    stake(call, &mut draft, &flag, None)?;
    require_unchanged("key", body.key.as_ref(), &flag.key)?;
    require_unchanged("type", body.value_type.as_ref(), &flag.definition.flag_type)?;
    let definition = &mut draft.edit::<FlagDefinition>(&flag.key)?.definition;
    let sends_fallback = body.fallback_value.is_some();
    assign(&mut definition.name, body.name);
    assign(&mut definition.description, body.description);
    assign(&mut definition.json_schema, body.json_schema);
    assign(&mut definition.tags, body.tags.map(distinct));
    assign(&mut definition.status, body.status);
    assign(&mut definition.client_visible, body.client_visible);
    assign(&mut definition.enabled, body.enabled);
    assign(&mut definition.default_value, body.fallback_value);
    assign(&mut definition.scheduled_at, body.scheduled_at);
    if (sends_fallback || definition.json_schema != flag.definition.json_schema)
        && let Err(problem) = definition.checker()?.check("fallbackValue", &definition.default_value.unpack())
    {
        // It is the value given at creation. Once nothing serves it, it must not block a new schema.
        if sends_fallback || serves_fallback(&flag, definition.enabled) {
            return Err(problem.into());
        }
        definition.default_value = Value::Null.into();
    }
    tagged(call, &*named(call, &draft.commit(Audit::As("flag.updated")).await?)?).map(Json)
}

/// Whether some environment can give the flag's own default as things stand.
fn serves_fallback(flag: &Flag, is_master_on: bool) -> bool {
    flag.states.values().map(|held| &held.setting.state).any(|state| {
        let is_always_on =
            is_master_on && state.enabled && state.prerequisites.is_empty() && state.mutex_group.is_none();
        state.default_value.is_none() || (state.off_value.is_none() && !is_always_on)
    })
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let mut draft = call.draft(&selection(call).with_users()).await?;
    let flag = named(call, draft.snapshot())?;
    call.check_if_match(&flag.etag())?;
    draft.delete::<FlagDefinition>(&flag.key);
    draft.commit(Audit::As("flag.deleted")).await.map(|_| NoContent)
}
