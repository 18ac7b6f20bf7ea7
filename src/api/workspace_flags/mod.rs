//! Flags of the whole instance, which each workspace can override. They live in the reserved project.

mod gate;
mod shapes;
mod socket;

use burgee_engine::ValueType;

use self::{
    gate::Gate,
    shapes::{NewWorkspaceFlag, Override, OverrideInput, WorkspaceFlag, WorkspaceFlagPatch},
};
use super::{
    http::{Body, Call, Created, Json, NoContent, Route, Source, delete, get, patch, post, put},
    items::{find, visible},
    patching::{assign, require_unchanged},
};
use crate::{
    auth::Need,
    change::{Audit, Draft},
    error::{ApiResult, Code},
    model::{Description, FlagDefinition, FlagKind, INSTANCE_ENVIRONMENT, INSTANCE_PROJECT, Id, Role, Space},
    objects::channels::Notice,
    store::{Selection, Snapshot, tenancy::Resource},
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

async fn open(call: &Call, key: &str) -> ApiResult<Draft> {
    Draft::open(&call.runtime, call.author(), INSTANCE_PROJECT, &Selection::key(Space::Flag, key)).await
}

fn edit_gate<T>(draft: &mut Draft, key: &str, edit: impl FnOnce(&mut Gate) -> T) -> ApiResult<T> {
    let state = &mut draft.setting::<FlagDefinition>(key, INSTANCE_ENVIRONMENT)?.state;
    let mut gate = Gate::of(state);
    let result = edit(&mut gate);
    *state = gate.state();
    Ok(result)
}

/// The event's name is also the audit action. With `only_for`, other workspaces do not hear it.
async fn commit(mut draft: Draft, event: &str, key: &str, only_for: Option<Id>) -> ApiResult<Snapshot> {
    draft.notify(Notice::Flag { event: event.into(), key: key.into(), only_for });
    draft.commit(Audit::As(event)).await
}

fn filled(description: Option<Description>) -> Option<Description> {
    description.filter(|text| !text.is_empty())
}

async fn list(call: &Call, (): ()) -> ApiResult<Json<Vec<WorkspaceFlag>>> {
    let snapshot = call.store().snapshot(INSTANCE_PROJECT, &Selection::everything()).await?;
    let seen = snapshot.iter().filter(|_| call.principal.sees_project(INSTANCE_PROJECT));
    let flags = seen.flat_map(|snapshot| visible(call, snapshot));
    flags.map(|flag| WorkspaceFlag::of(flag, call.place.workspace_id)).collect::<ApiResult<_>>().map(Json)
}

async fn create(call: &Call, Body(body): Body<NewWorkspaceFlag>) -> ApiResult<Created<WorkspaceFlag>> {
    let NewWorkspaceFlag { key, description, enabled, percentage } = body;
    let definition =
        FlagDefinition::new(&key, FlagKind::Flag, ValueType::Boolean, ValueType::Boolean.zero().into());
    let gate = Gate {
        enabled: enabled.unwrap_or(false),
        percentage: percentage.map_or(0, |p| p.0),
        ..Gate::default()
    };
    let mut draft = open(call, &key).await?;
    draft.create(
        &key,
        FlagDefinition { description: filled(description), ..definition },
        &gate.state().into(),
    )?;
    let saved = commit(draft, "feature_flag.created", &key, None).await?;
    WorkspaceFlag::of(&*find(&saved, &key)?, call.place.workspace_id).map(Created)
}

async fn update(call: &Call, Body(body): Body<WorkspaceFlagPatch>) -> ApiResult<Json<WorkspaceFlag>> {
    if body.description.is_none() && body.enabled.is_none() && body.percentage.is_none() {
        return Err(Code::InvalidRequest
            .because("There are no fields to update. Send description, enabled or percentage."));
    }
    let key = call.parameter("key");
    let mut draft = open(call, key).await?;
    let flag = draft.edit::<FlagDefinition>(key)?;
    require_unchanged("key", body.key.as_ref(), &flag.key)?;
    assign(&mut flag.definition.description, body.description.map(filled));
    edit_gate(&mut draft, key, |gate| {
        assign(&mut gate.enabled, body.enabled);
        assign(&mut gate.percentage, body.percentage.map(|percentage| percentage.0));
    })?;
    let saved = commit(draft, "feature_flag.updated", key, None).await?;
    WorkspaceFlag::of(&*find(&saved, key)?, call.place.workspace_id).map(Json)
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let key = call.parameter("key");
    let mut draft = open(call, key).await?;
    find::<FlagDefinition>(draft.snapshot(), key)?;
    draft.delete::<FlagDefinition>(key);
    commit(draft, "feature_flag.deleted", key, None).await.map(|_| NoContent)
}

async fn set_override(
    call: &Call,
    Body(OverrideInput { enabled }): Body<OverrideInput>,
) -> ApiResult<Json<Override>> {
    let (key, workspace_id) = (call.parameter("key"), call.workspace_id()?);
    let mut draft = open(call, key).await?;
    edit_gate(&mut draft, key, |gate| gate.overrides.insert(workspace_id, enabled))?;
    commit(draft, "feature_flag.override_set", key, Some(workspace_id)).await?;
    Ok(Json(Override { key: key.into(), enabled }))
}

async fn clear_override(call: &Call, (): ()) -> ApiResult<NoContent> {
    let (key, workspace_id) = (call.parameter("key"), call.workspace_id()?);
    let mut draft = open(call, key).await?;
    if edit_gate(&mut draft, key, |gate| gate.overrides.remove(&workspace_id))?.is_some() {
        commit(draft, "feature_flag.override_cleared", key, Some(workspace_id)).await?;
    }
    Ok(NoContent)
}
