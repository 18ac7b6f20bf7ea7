//! Flags of the whole instance, which each workspace can override. They live in the reserved project.

mod shapes;
mod socket;

use burgee_core::{
    operations::{
        Operation,
        workspace_flags::{ChangeWorkspaceFlag, CreateWorkspaceFlag, WorkspaceFlagStep},
    },
    selection::Selection,
};

use self::shapes::{NewWorkspaceFlag, Override, OverrideInput, WorkspaceFlag, WorkspaceFlagPatch};
use super::http::{Body, Call, Created, Json, NoContent, Route, Source, delete, get, patch, post, put};
use crate::{
    auth::Need,
    error::{ApiResult, Code},
    model::{INSTANCE_PROJECT, Id, Role, Snapshot},
    object_clients::channels::Notice,
    store::tenancy::Resource,
    write::{self, Transaction},
};

pub fn routes() -> Vec<Route> {
    let admin = Need::Member(Role::Admin);
    let (all, one) = ("/api/v1/feature-flags", "/api/v1/feature-flags/{key}");
    let overridden = "/api/v1/feature-flags/{key}/override";
    let definitions = [
        get(all, Need::Read, "List workspace flags", list),
        post(all, admin, "Create a workspace flag", create),
        patch(one, admin, "Update a workspace flag", update).ignoring(&[
            "id",
            "created_at",
            "updated_at",
            "override_enabled",
            "effective_enabled",
            "gated",
        ]),
        delete(one, admin, "Delete a workspace flag and its overrides", remove),
    ];
    let overrides = [
        put(overridden, admin, "Set this workspace's override", set_override).ignoring(&["key"]),
        delete(overridden, admin, "Clear this workspace's override", clear_override),
    ];
    let definitions = definitions
        .map(|route| route.located(&[(Source::OptionalQuery("workspace_id"), Resource::Workspace)]));
    let overrides =
        overrides.map(|route| route.located(&[(Source::Query("workspace_id"), Resource::Workspace)]));
    definitions.into_iter().chain(overrides).chain([socket::route()]).collect()
}

/// When a write sends its event, which is named after its audit action.
#[derive(Clone, Copy)]
enum Announce {
    ToAll,
    To(Id),
    IfChangedTo(Id),
}

async fn save(call: &Call, key: &str, operation: impl Operation, announce: Announce) -> ApiResult<Snapshot> {
    let event = operation.action().into();
    let prepared = write::prepare(&call.runtime, call.author(), INSTANCE_PROJECT, None, operation).await?;
    let only_for = match announce {
        Announce::ToAll => None,
        Announce::IfChangedTo(_) if prepared.checked.change.is_empty() => return Ok(prepared.checked.after),
        Announce::To(workspace_id) | Announce::IfChangedTo(workspace_id) => Some(workspace_id),
    };
    let notice = Notice::Flag { event, key: key.into(), only_for };
    Ok(prepared.commit(Transaction::default().notifying(notice)).await?.snapshot)
}

async fn change(call: &Call, step: WorkspaceFlagStep, announce: Announce) -> ApiResult<Snapshot> {
    let key = call.parameter("key");
    save(call, key, ChangeWorkspaceFlag { key: key.into(), step }, announce).await
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<WorkspaceFlag>>> {
    let snapshot = call.snapshot_of(INSTANCE_PROJECT, &Selection::everything()).await?;
    let flags = snapshot.flags.values();
    flags.map(|flag| WorkspaceFlag::of(flag, call.place.workspace_id)).collect::<ApiResult<_>>().map(Json)
}

async fn create(call: &Call, Body(body): Body<NewWorkspaceFlag>) -> ApiResult<Created<WorkspaceFlag>> {
    let NewWorkspaceFlag { key, description, enabled, percentage } = body;
    let (enabled, percentage) = (enabled.unwrap_or(false), percentage.map_or(0, u8::from));
    let create = CreateWorkspaceFlag::new(key.clone(), description, enabled, percentage);
    let saved = save(call, &key, create, Announce::ToAll).await?;
    WorkspaceFlag::of(&*saved.find(&key)?, call.place.workspace_id).map(Created)
}

async fn update(call: &Call, Body(body): Body<WorkspaceFlagPatch>) -> ApiResult<Json<WorkspaceFlag>> {
    let WorkspaceFlagPatch { key, description, enabled, percentage } = body;
    if description.is_none() && enabled.is_none() && percentage.is_none() {
        return Err(Code::InvalidRequest
            .because("There are no fields to update. Send description, enabled or percentage."));
    }
    let step = WorkspaceFlagStep::Update { key, description, enabled, percentage: percentage.map(u8::from) };
    let saved = change(call, step, Announce::ToAll).await?;
    WorkspaceFlag::of(&*saved.find(call.parameter("key"))?, call.place.workspace_id).map(Json)
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    change(call, WorkspaceFlagStep::Delete, Announce::ToAll).await.map(|_| NoContent)
}

async fn set_override(
    call: &Call,
    Body(OverrideInput { enabled }): Body<OverrideInput>,
) -> ApiResult<Json<Override>> {
    let workspace_id = call.workspace_id()?;
    let step = WorkspaceFlagStep::Override { workspace_id, enabled: Some(enabled) };
    change(call, step, Announce::To(workspace_id)).await?;
    Ok(Json(Override { key: call.parameter("key").into(), enabled }))
}

async fn clear_override(call: &Call, (): ()) -> ApiResult<NoContent> {
    let workspace_id = call.workspace_id()?;
    let step = WorkspaceFlagStep::Override { workspace_id, enabled: None };
    change(call, step, Announce::IfChangedTo(workspace_id)).await.map(|_| NoContent)
}
