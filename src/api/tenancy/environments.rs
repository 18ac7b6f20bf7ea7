use std::cmp::Ordering;

use burgee_core::{
    operations::{
        environments::AddEnvironment,
        patching::{assign, require_unchanged},
    },
    selection::Selection,
};
use burgee_engine::{Key, present};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, Writing, delete, get, patch, post},
    auth::Need,
    error::{ApiError, ApiResult},
    limits::APPROVALS,
    model::{Environment, Id, Name, Protection, Role, Topic, differences_of, noted},
    object_clients::hub,
    runtime,
    store::tenancy,
};

pub fn routes() -> Vec<Route> {
    let (all, one) = ("/api/v1/projects/{projectId}/environments", "/api/v1/envs/{envId}");
    vec![
        get(all, Need::Read, "List a project's environments", list),
        post(
            all,
            Need::Manage,
            "Create an environment, with a blank state for each flag and segment",
            create,
        ),
        get(one, Need::Read, "Get an environment", show),
        patch(one, Need::Manage, "Rename an environment; an admin may also protect it", update).ignoring(&[
            "id",
            "projectId",
            "version",
            "createdAt",
            "updatedAt",
        ]),
        delete(one, Need::Destroy, "Delete an environment with its states, history and keys", remove),
        get("/api/v1/envs/{envId}/status", Need::Read, "Compare an environment's version with KV's", status),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewEnvironment {
    key: Key,
    /// The key, by default.
    name: Option<Name>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct EnvironmentPatch {
    name: Option<Name>,
    /// Makes a proposal of each write that could alter what it serves. Null lifts that.
    #[serde(default, deserialize_with = "present")]
    protection: Option<Option<Protection>>,
    /// Accepted only as it already is.
    key: Option<Key>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct EnvironmentStatus {
    environment_id: Id,
    version: u64,
    /// The version last written to KV.
    published_version: u64,
    /// Whether KV has every change, those to SDK keys included.
    is_published: bool,
    /// Open streams. Null if the hub does not answer.
    streams: Option<u32>,
}

fn missing() -> ApiError {
    ApiError::not_found("The environment")
}

async fn load(call: &Call) -> ApiResult<Environment> {
    call.store().environment(call.env_id()?).await?.ok_or_else(missing)
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<Environment>>> {
    Ok(Json(call.visibility().filter(call.store().environments(call.project_id()?).await?)))
}

async fn create(call: &Call, Body(body): Body<NewEnvironment>) -> Writing<Created<Environment>> {
    let name = body.name.unwrap_or_else(|| (&body.key).into());
    let saved = call.write(AddEnvironment { key: body.key, name }).await?;
    Ok(Created(saved.snapshot.find_environment(saved.output)?.clone()))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Environment>> {
    load(call).await.map(Json)
}

async fn update(call: &Call, Body(body): Body<EnvironmentPatch>) -> ApiResult<Json<Environment>> {
    let snapshot = call.snapshot(&Selection::nothing()).await?;
    let before = snapshot.find_environment(call.env_id()?)?;
    require_unchanged("key", body.key.as_ref(), &before.key)?;
    if body.name.is_none() && body.protection.is_none() {
        return Err(ApiError::invalid(
            "name",
            "is required, unless protection is sent; nothing else can change",
        ));
    }
    let mut after = Environment { updated_at: runtime::now(), ..before.clone() };
    assign(&mut after.name, body.name);
    assign(&mut after.protection, body.protection);
    let mut changes = differences_of(Some(before), Some(&after));
    if changes.is_empty() {
        return Ok(Json(before.clone()));
    }
    let mut statements = vec![tenancy::guard_layout(&snapshot.project)];
    statements.extend(tenancy::rename_environment(before.id, &before.name, &after.name, after.updated_at));
    if after.protection != before.protection {
        call.require(Need::Member(Role::Admin), &call.place)?;
        if after.protection.is_some_and(|protection| !(1..=APPROVALS).contains(&protection.approvals)) {
            return Err(ApiError::invalid(
                "protection.approvals",
                format!("must be from 1 to {APPROVALS}; send a protection of null to lift it"),
            ));
        }
        changes.extend(noted(&json!({ "environment": after.key })));
        statements.extend(tenancy::protect_environment(&after));
    }
    let action = match after.protection.cmp(&before.protection) {
        Ordering::Equal => "environment.updated",
        Ordering::Greater => "environment.protected",
        Ordering::Less if after.protection.is_some() => "environment.protection_lowered",
        Ordering::Less => "environment.unprotected",
    };
    call.transaction(action, changes).with(statements).commit(&call.runtime).await?;
    Ok(Json(after))
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let snapshot = call.snapshot(&Selection::nothing()).await?;
    let environment = snapshot.find_environment(call.env_id()?)?;
    environment.require_unprotected()?;
    call.transaction("environment.deleted", differences_of(Some(environment), None))
        .with([tenancy::guard_layout(&snapshot.project)])
        .with(tenancy::delete_environment(environment.project_id, environment.id))
        .publishing(Topic::of_deleting(&snapshot.project, [environment.id]))
        .commit(&call.runtime)
        .await?;
    Ok(NoContent)
}

async fn status(call: &Call, (): ()) -> ApiResult<Json<EnvironmentStatus>> {
    let id = call.env_id()?;
    let status =
        call.store().publication_statuses(&[Topic::Environment(id)]).await?.pop().ok_or_else(missing)?;
    Ok(Json(EnvironmentStatus {
        environment_id: id,
        version: status.version.ok_or_else(missing)?,
        published_version: status.published_version,
        is_published: status.published_serial >= status.serial,
        streams: hub::stream_count(&call.runtime, id).await.ok(),
    }))
}
