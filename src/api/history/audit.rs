//! The audit trail, of a flag, a project or a workspace.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Page, link_next};
use crate::{
    api::http::{Call, Data, Json, Query, Route, Source, get},
    auth::Need,
    error::ApiResult,
    model::{
        Actor, AuditEntry, FieldChanges, INSTANCE_PROJECT, Id, ItemChange, Origin, Role, Space, Timestamp,
    },
    store::{audit::Trail, tenancy::Resource},
};

pub fn routes() -> Vec<Route> {
    let of_workspace_summary = "List changes to a workspace, its members, its tokens and the workspace flags";
    vec![
        get(
            "/api/v1/flags/{flagId}/audit-log",
            Need::Read,
            "List a flag's changes, even after its deletion",
            of_flag,
        )
        .located(&[(Source::Path("flagId"), Resource::AuditedFlag)]),
        get("/api/v1/projects/{projectId}/audit-log", Need::Read, "List a project's changes", of_project),
        get(
            "/api/v1/workspaces/{workspaceId}/audit-log",
            Need::Member(Role::Admin),
            of_workspace_summary,
            of_workspace,
        ),
    ]
}

#[derive(Serialize, JsonSchema)]
struct FlagAuditEntry {
    id: Id,
    seq: u64,
    action: String,
    changes: FieldChanges,
    metadata: Origin,
    flag_id: Id,
    /// The key of the one environment that it changed.
    environment: Option<String>,
    user_id: Option<Id>,
    actor: Actor,
    created_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "AuditEntry")]
struct EntryView {
    id: Id,
    seq: u64,
    action: String,
    actor: Actor,
    metadata: Origin,
    project_id: Option<Id>,
    /// The one environment that it changed.
    env_id: Option<Id>,
    /// The key of the one flag or segment that it changed.
    key: Option<String>,
    flag_id: Option<Id>,
    changes: FieldChanges,
    /// How many flags and segments it changed.
    item_count: usize,
    /// Past 20 flags and segments, only the first are listed, and without their changes.
    items: Vec<ItemChange>,
    created_at: Timestamp,
}

/// One item's changes as one map. Where they span environments, a state's field reads `production.rules`.
fn merged(mut changes: FieldChanges, items: &[ItemChange]) -> FieldChanges {
    for item in items {
        let prefix = item
            .env_key
            .as_ref()
            .filter(|_| items.len() > 1)
            .map(|key| format!("{key}."))
            .unwrap_or_default();
        changes.extend(
            item.changes
                .unpack()
                .into_iter()
                .map(|(field, difference)| (format!("{prefix}{field}"), difference)),
        );
    }
    changes
}

/// One page, less what a narrowed token may not see.
async fn read(call: &Call, trail: Trail, page: &Page) -> ApiResult<Vec<AuditEntry>> {
    let read = call.store().audit_trail(trail, page.before(), page.limit()).await?;
    link_next(call, &read, |entry| entry.seq);
    Ok(read.rows.into_iter().filter_map(|entry| call.visibility().audit_entry(entry)).collect())
}

async fn of_flag(call: &Call, Query(page): Query<Page>) -> ApiResult<Json<Data<Vec<FlagAuditEntry>>>> {
    let flag_id = call.flag_id()?;
    let entries = read(call, Trail::Item { project_id: call.project_id()?, item_id: flag_id }, &page).await?;
    let view = |entry: AuditEntry| FlagAuditEntry {
        id: entry.id,
        seq: entry.seq,
        action: entry.action,
        changes: merged(entry.changes, &entry.items),
        metadata: entry.metadata,
        flag_id,
        environment: entry
            .items
            .first()
            .filter(|_| entry.items.len() == 1)
            .and_then(|item| item.env_key.clone()),
        user_id: entry.actor.id,
        actor: entry.actor,
        created_at: entry.created_at,
    };
    Ok(Json(Data { data: entries.into_iter().map(view).collect() }))
}

impl From<AuditEntry> for EntryView {
    fn from(entry: AuditEntry) -> Self {
        let only = entry.items.first().filter(|_| entry.item_count == 1);
        Self {
            id: entry.id,
            seq: entry.seq,
            action: entry.action,
            actor: entry.actor,
            metadata: entry.metadata,
            project_id: entry.project_id,
            env_id: entry.env_id,
            key: only.map(|item| item.key.clone()),
            flag_id: only.filter(|item| item.space == Space::Flag).map(|item| item.item_id),
            changes: if only.is_some() { merged(entry.changes, &entry.items) } else { entry.changes },
            item_count: entry.item_count,
            items: entry.items,
            created_at: entry.created_at,
        }
    }
}

async fn of_project(call: &Call, Query(page): Query<Page>) -> ApiResult<Json<Vec<EntryView>>> {
    Ok(Json(
        read(call, Trail::Project(call.project_id()?), &page).await?.into_iter().map(Into::into).collect(),
    ))
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct WorkspaceLogQuery {
    /// Gives this project's log instead, even after its deletion.
    project_id: Option<Id>,
}

async fn of_workspace(
    call: &Call,
    (Query(page), Query(query)): (Query<Page>, Query<WorkspaceLogQuery>),
) -> ApiResult<Json<Vec<EntryView>>> {
    let workspace_id = call.workspace_id()?;
    let of_project = |project_id| Trail::ProjectOf { workspace_id, project_id };
    let entries =
        read(call, query.project_id.map_or(Trail::Workspace(workspace_id), of_project), &page).await?;
    let shown = |entry: AuditEntry| match entry.project_id {
        Some(INSTANCE_PROJECT) => call.visibility().workspace_flag_entry(entry, workspace_id),
        _ => Some(entry),
    };
    Ok(Json(entries.into_iter().filter_map(shown).map(Into::into).collect()))
}
