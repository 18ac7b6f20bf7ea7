use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    auth::Need,
    error::{ApiError, ApiResult},
    model::{Environment, Name, Place, Role, Topic, Workspace, differences_of},
    runtime,
    store::tenancy,
    write::Transaction,
};

const DEFAULT_STRICT_RATE_LIMIT: u32 = 30;

pub fn routes() -> Vec<Route> {
    let (all, one) = ("/api/v1/workspaces", "/api/v1/workspaces/{workspaceId}");
    vec![
        get(all, Need::Identity, "List the caller's workspaces", list),
        post(all, Need::Root, "Create a workspace", create),
        get(one, Need::Identity, "Get a workspace", show),
        patch(one, Need::Member(Role::Admin), "Update a workspace", update).ignoring(&[
            "id",
            "createdAt",
            "updatedAt",
        ]),
        delete(one, Need::Member(Role::Owner), "Delete a workspace and all that it holds", remove),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewWorkspace {
    name: Name,
    /// 30 by default. 0 means no limit.
    strict_rate_limit: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct WorkspacePatch {
    name: Option<Name>,
    strict_rate_limit: Option<u32>,
}

async fn load(call: &Call) -> ApiResult<Workspace> {
    call.store().workspace(call.workspace_id()?).await?.ok_or_else(|| ApiError::not_found("The workspace"))
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<Workspace>>> {
    Ok(Json(match call.principal.workspace_id() {
        Some(id) => call.store().workspace(id).await?.into_iter().collect(),
        None => call.store().workspaces().await?,
    }))
}

async fn create(call: &Call, Body(body): Body<NewWorkspace>) -> ApiResult<Created<Workspace>> {
    let (id, now) = (runtime::new_id(), runtime::now());
    let strict_rate_limit = body.strict_rate_limit.unwrap_or(DEFAULT_STRICT_RATE_LIMIT);
    let workspace = Workspace { id, name: body.name, strict_rate_limit, created_at: now, updated_at: now };
    let place = Place { workspace_id: Some(id), ..Place::default() };
    Transaction::new(&call.author(), "workspace.created", &place, differences_of(None, Some(&workspace)))
        .with([tenancy::insert_workspace(&workspace)])
        .publishing([Topic::Workspace(id)])
        .commit(&call.runtime)
        .await?;
    Ok(Created(workspace))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Workspace>> {
    load(call).await.map(Json)
}

async fn update(call: &Call, Body(body): Body<WorkspacePatch>) -> ApiResult<Json<Workspace>> {
    let before = load(call).await?;
    let after = Workspace {
        name: body.name.unwrap_or_else(|| before.name.clone()),
        strict_rate_limit: body.strict_rate_limit.unwrap_or(before.strict_rate_limit),
        updated_at: runtime::now(),
        ..before
    };
    let changes = differences_of(Some(&before), Some(&after));
    if changes.is_empty() {
        return Ok(Json(before));
    }
    let change =
        call.transaction("workspace.updated", changes).with(tenancy::update_workspace(&before, &after));
    change.publishing([Topic::Workspace(after.id)]).commit(&call.runtime).await?;
    Ok(Json(after))
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let workspace = load(call).await?;
    call.store()
        .workspace_environments(workspace.id)
        .await?
        .iter()
        .try_for_each(Environment::require_unprotected)?;
    let topics = call.store().workspace_topics(workspace.id).await?;
    call.transaction("workspace.deleted", differences_of(Some(&workspace), None))
        .with(tenancy::delete_workspace(workspace.id, &topics))
        .publishing(topics)
        .commit(&call.runtime)
        .await?;
    Ok(NoContent)
}
