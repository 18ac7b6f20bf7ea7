use burgee_engine::present;
use schemars::JsonSchema;
use serde::Deserialize;

use super::storage::check_retention_days;
use crate::{
    api::http::{Body, Call, Created, Json, NoContent, Route, delete, get, patch, post},
    auth::{Need, providers},
    cleanup,
    error::{ApiError, ApiResult, Code},
    model::{EmailDomain, Environment, Name, Place, Role, Timestamp, Topic, Workspace, differences_of},
    runtime,
    store::{retention, sessions, tenancy},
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
    /// Only an owner changes it. Requiring it ends members' links, and their sign-ins by token or link.
    require_sso: Option<bool>,
    /// Null lets nobody join.
    #[serde(default, deserialize_with = "present")]
    join_domain: Option<Option<EmailDomain>>,
    /// From 30 to 3,650, or null to keep everything. Only an owner changes it. Deleting starts after an hour.
    #[serde(default, deserialize_with = "present")]
    retention_days: Option<Option<u32>>,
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
    let workspace = Workspace {
        id,
        name: body.name,
        strict_rate_limit,
        require_sso: false,
        join_domain: None,
        retention_days: None,
        created_at: now,
        updated_at: now,
    };
    let place = Place { workspace_id: Some(id), ..Place::default() };
    Transaction::new(&call.author(), "workspace.created", &place, differences_of(None, Some(&workspace)))
        .with([tenancy::insert_workspace(&workspace)])
        .publishing([Topic::Workspace(id)])
        .commit(&call.runtime)
        .await?;
    Ok(Created(workspace))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<Workspace>> {
    call.workspace().await.map(Json)
}

async fn check_sign_in_settings(call: &Call, before: &Workspace, after: &Workspace) -> ApiResult<()> {
    let require_provider = |field: &str| {
        let advice = "needs single sign-on; set up OpenID Connect or Cloudflare Access first";
        if providers::is_any_set_up(&call.runtime) { Ok(()) } else { Err(ApiError::invalid(field, advice)) }
    };
    if let Some(domain) = after.join_domain.as_ref().filter(|_| after.join_domain != before.join_domain) {
        if domain.is_public() {
            return Err(ApiError::invalid(
                "joinDomain",
                "anyone can get an address there; name your organisation's own",
            ));
        }
        require_provider("joinDomain")?;
    }
    if after.require_sso != before.require_sso {
        call.require(Need::Member(Role::Owner), &call.place)?;
    }
    if after.require_sso && !before.require_sso {
        require_provider("requireSso")?;
        if let Some(owner) = call.principal.credential()
            && call.store().linked_accounts(after.id).await?.iter().all(|linked| linked.member_id != owner.id)
        {
            return Err(Code::SsoRequired.because(
                "Sign in with single sign-on once yourself first, so that this cannot lock you out.",
            ));
        }
    }
    Ok(())
}

async fn update(call: &Call, Body(body): Body<WorkspacePatch>) -> ApiResult<Json<Workspace>> {
    let before = call.workspace().await?;
    let after = Workspace {
        name: body.name.unwrap_or_else(|| before.name.clone()),
        strict_rate_limit: body.strict_rate_limit.unwrap_or(before.strict_rate_limit),
        require_sso: body.require_sso.unwrap_or(before.require_sso),
        join_domain: body.join_domain.unwrap_or_else(|| before.join_domain.clone()),
        retention_days: body.retention_days.unwrap_or(before.retention_days),
        updated_at: runtime::now(),
        ..before
    };
    check_sign_in_settings(call, &before, &after).await?;
    let changes = differences_of(Some(&before), Some(&after));
    if changes.is_empty() {
        return Ok(Json(before));
    }
    let mut change =
        call.transaction("workspace.updated", changes).with(tenancy::update_workspace(&before, &after));
    if after.require_sso != before.require_sso {
        // On lifting it, these are only what slipped in while it held, which must not come to life.
        change = change.with(sessions::end_all_but_sso(after.id));
    }
    if after.retention_days != before.retention_days {
        call.require(Need::Member(Role::Owner), &call.place)?;
        after.retention_days.map_or(Ok(()), check_retention_days)?;
        let due = Timestamp::from_ms(after.updated_at.ms() + cleanup::GRACE_MS);
        change = change.with(retention::set_days(after.id, after.retention_days, due));
    }
    change.publishing([Topic::Workspace(after.id)]).commit(&call.runtime).await?;
    Ok(Json(after))
}

async fn remove(call: &Call, (): ()) -> ApiResult<NoContent> {
    let workspace = call.workspace().await?;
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
