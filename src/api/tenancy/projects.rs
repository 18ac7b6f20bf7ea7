use burgee_core::{operations::patching::require_unchanged, selection::Selection};
use burgee_engine::Key;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, Source, delete, get, patch, post},
    auth::Need,
    error::{ApiError, ApiResult, Code},
    model::{Environment, Id, Name, Project, Snapshot, Topic, differences_of},
    runtime,
    store::{tenancy, tenancy::Resource},
    write::Transaction,
};

pub fn routes() -> Vec<Route> {
    let (all, one) = ("/api/v1/projects", "/api/v1/projects/{projectId}");
    vec![
        get(all, Need::Read, "List projects", list)
            .located(&[(Source::OptionalQuery("workspaceId"), Resource::Workspace)]),
        post(all, Need::Manage, "Create a project, with no environment yet", create)
            .located(&[(Source::Body("workspaceId"), Resource::Workspace)]),
        get(one, Need::Read, "Get a project", show),
        patch(one, Need::Manage, "Rename a project", update).ignoring(&[
            "id",
            "workspaceId",
            "revision",
            "createdAt",
            "updatedAt",
        ]),
        delete(one, Need::Destroy, "Delete a project and all that it holds", remove),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewProject {
    workspace_id: Id,
    key: Key,
    /// The key, by default.
    name: Option<Name>,
}

/// Only its name can change.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Rename {
    name: Option<Name>,
    /// Accepted only as it already is.
    key: Option<Key>,
}

async fn load(call: &Call) -> ApiResult<Project> {
    call.store().project(call.project_id()?).await?.ok_or_else(|| ApiError::not_found("The project"))
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<Project>>> {
    let workspace_id = call.place.workspace_id.or(call.principal.workspace_id());
    Ok(Json(call.visibility().filter(call.store().projects(workspace_id).await?)))
}

async fn create(call: &Call, Body(body): Body<NewProject>) -> ApiResult<Created<Project>> {
    let NewProject { workspace_id, key, name } = body;
    if call.store().projects(Some(workspace_id)).await?.iter().any(|project| project.key == key) {
        return Err(
            Code::KeyCollision.because(format!("This workspace already has a project {:?}.", key.as_str()))
        );
    }
    let (name, now) = (name.unwrap_or_else(|| (&key).into()), runtime::now());
    let project = Project {
        id: runtime::new_id(),
        workspace_id: Some(workspace_id),
        key,
        name,
        revision: 0,
        layout: 0,
        created_at: now,
        updated_at: now,
    };
    Transaction::new(
        &call.author(),
        "project.created",
        &project.place(),
        differences_of(None, Some(&project)),
    )
    .with([tenancy::insert_project(&project)])
    .publishing([Topic::Project(project.id)])
    .commit(&call.runtime)
    .await?;
    Ok(Created(project))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Project>> {
    load(call).await.map(Json)
}

async fn update(call: &Call, Body(body): Body<Rename>) -> ApiResult<Json<Project>> {
    let before = load(call).await?;
    require_unchanged("key", body.key.as_ref(), &before.key)?;
    let name =
        body.name.ok_or_else(|| ApiError::invalid("name", "is required, and is all that can change"))?;
    let after = Project { name, updated_at: runtime::now(), ..before.clone() };
    if after.name == before.name {
        return Ok(Json(before));
    }
    call.transaction("project.updated", differences_of(Some(&before), Some(&after)))
        .with(tenancy::rename_project(&before, &after.name, after.updated_at))
        .commit(&call.runtime)
        .await?;
    Ok(Json(after))
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let Snapshot { project, environments, .. } = call.snapshot(&Selection::nothing()).await?;
    environments.iter().try_for_each(Environment::require_unprotected)?;
    call.transaction("project.deleted", differences_of(Some(&project), None))
        .with(tenancy::delete_project(&project))
        .publishing(Topic::of_deleting(&project, environments.iter().map(|environment| environment.id)))
        .commit(&call.runtime)
        .await?;
    Ok(NoContent)
}
