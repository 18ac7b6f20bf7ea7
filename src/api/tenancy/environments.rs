use burgee_core::{operations::environments::AddEnvironment, selection::Selection};
use burgee_engine::Key;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Rename;
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    auth::Need,
    error::{ApiError, ApiResult},
    model::{Environment, Id, Name, Topic, differences_of},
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
        patch(one, Need::Manage, "Rename an environment", update).ignoring(&[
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

async fn create(call: &Call, Body(body): Body<NewEnvironment>) -> ApiResult<Created<Environment>> {
    let name = body.name.unwrap_or_else(|| (&body.key).into());
    let saved = call.write(AddEnvironment { key: body.key, name }).await?;
    Ok(Created(saved.snapshot.find_environment(saved.output)?.clone()))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Environment>> {
    load(call).await.map(Json)
}

async fn update(call: &Call, Body(body): Body<Rename>) -> ApiResult<Json<Environment>> {
    let before = load(call).await?;
    let after =
        Environment { name: body.new_name(&before.key)?, updated_at: runtime::now(), ..before.clone() };
    if after.name == before.name {
        return Ok(Json(before));
    }
    call.transaction("environment.updated", differences_of(Some(&before), Some(&after)))
        .with(tenancy::rename_environment(before.id, &before.name, &after.name, after.updated_at))
        .commit(&call.runtime)
        .await?;
    Ok(Json(after))
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let snapshot = call.snapshot(&Selection::nothing()).await?;
    let environment = snapshot.find_environment(call.env_id()?)?;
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
