//! The definitions of flags and configs.

use burgee_core::{
    operations::{
        flags::{CreateFlag, DefinitionPatch, DeleteFlag, FlagRef, UpdateFlag},
        patching::{assign, distinct},
    },
    selection::Selection,
};
use burgee_engine::{FlagState, Key, Packed, Prerequisite, Rules, ValueType, present};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    flag_views::{ProjectFlag, StatusFilter},
    references,
};
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Query, Route, Writing, delete, get, patch, post},
    auth::Need,
    error::ApiResult,
    model::{Description, FlagDefinition, FlagKind, FlagSetting, Name, Snapshot, Status, Timestamp},
};

pub fn routes() -> Vec<Route> {
    let of_kind = |kind, [all, one, users]: [&'static str; 3]| {
        [
            get(all, Need::Read, "List definitions", list),
            post(all, Need::Write, "Create one, with the same state in every environment", create),
            get(one, Need::Read, "Get a definition", show),
            patch(one, Need::Write, "Update a definition", update)
                .ignoring(&["id", "projectId", "kind", "salt", "ownDefault", "createdAt", "updatedAt"])
                .conditional(),
            delete(one, Need::Delete, "Delete one from every environment", remove).conditional(),
            get(users, Need::Read, "List the flags that have it as a prerequisite", references::of_flag),
        ]
        .map(|route| route.of_kind(kind))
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
    of_kind(FlagKind::Flag, flags).into_iter().chain(of_kind(FlagKind::Config, configs)).collect()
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

fn tagged(call: &Call, flag: &FlagRef, snapshot: &Snapshot) -> ApiResult<ProjectFlag> {
    let flag = flag.find(snapshot)?;
    call.set_header("ETag", flag.etag());
    Ok(ProjectFlag::of(snapshot.project.id, &flag))
}

async fn list(call: &Call, Query(filter): Query<StatusFilter>) -> ApiResult<Json<Vec<ProjectFlag>>> {
    let snapshot = call.snapshot(&Selection::of_kind(call.route.flag_kind)).await?;
    let flags = snapshot.flags.values().filter(|flag| filter.admits(flag));
    Ok(Json(flags.map(|flag| ProjectFlag::of(snapshot.project.id, flag)).collect()))
}

async fn create(call: &Call, Body(body): Body<NewFlag>) -> Writing<Created<ProjectFlag>> {
    let kind = call.route.flag_kind;
    let mut definition = FlagDefinition {
        description: body.description,
        json_schema: body.json_schema,
        tags: distinct(body.tags),
        client_visible: body.client_visible,
        ..FlagDefinition::new(&body.key, kind, body.value_type, body.default_value.clone())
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
    let flag = FlagRef::Key(kind, body.key.to_string());
    let saved = call.write(CreateFlag { key: body.key, definition, setting }).await?;
    Ok(Created(tagged(call, &flag, &saved.snapshot)?))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<ProjectFlag>> {
    let flag = call.named_flag();
    tagged(call, &flag, &call.snapshot(&flag.selection().states_in(&[])).await?).map(Json)
}

async fn update(call: &Call, Body(body): Body<FlagPatch>) -> Writing<Json<ProjectFlag>> {
    let patch = DefinitionPatch {
        name: body.name,
        description: body.description,
        json_schema: body.json_schema,
        tags: body.tags,
        status: body.status,
        client_visible: body.client_visible,
        enabled: body.enabled,
        scheduled_at: body.scheduled_at,
        fallback_value: body.fallback_value,
        default_value: None,
    };
    let saved = call
        .write(UpdateFlag { flag: call.named_flag(), patch, key: body.key, flag_type: body.value_type })
        .await?;
    Ok(Json(tagged(call, &call.named_flag(), &saved.snapshot)?))
}

async fn remove(call: &Call, (): ()) -> Writing<NoContent> {
    call.write(DeleteFlag { flag: call.named_flag(), only_if_archived: false }).await.map(|_| NoContent)
}
