//! The audit trail, of a flag, a project or a workspace.

use burgee_core::summary::Summary;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Page, link_next};
use crate::{
    api::http::{Call, Data, Json, Moment, Query, Route, Source, get},
    auth::Need,
    error::{ApiError, ApiResult},
    model::{
        Actor, AuditEntry, Comment, FieldChanges, INSTANCE_PROJECT, Id, ItemChange, Origin, Role, Space,
        Timestamp,
    },
    store::{
        audit::{AuditFilter, Trail},
        tenancy::Resource,
    },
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
    #[serde(flatten)]
    summary: Summary,
    /// Why, in its author's words.
    comment: Option<Comment>,
    /// It went round review, or weakened it.
    notable: bool,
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
    #[serde(flatten)]
    summary: Summary,
    /// Why, in its author's words.
    comment: Option<Comment>,
    /// It went round review, or weakened it.
    notable: bool,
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

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct AuditQuery {
    /// An actor's id, or their name or email address.
    actor: Option<String>,
    /// An action such as `flag.updated`, or a family such as `proposal`.
    action: Option<String>,
    /// A flag's or segment's key at the time.
    key: Option<String>,
    /// What changed this environment. A master switch, status or default changes them all.
    env_id: Option<Id>,
    /// The earliest time, or a date in UTC.
    from: Option<String>,
    /// The latest time, or a date in UTC, which is included.
    to: Option<String>,
}

type PageAndFilters = (Query<Page>, Query<AuditQuery>);

impl AuditQuery {
    fn filter(self, call: &Call) -> ApiResult<AuditFilter> {
        let [actor, action, key, from, to] = [self.actor, self.action, self.key, self.from, self.to]
            .map(|text| text.filter(|text| !text.is_empty()));
        // Or the filter would tell what else an entry changed.
        key.as_deref().map_or(Ok(()), |key| call.require_for(call.route.need, key))?;
        self.env_id.map_or(Ok(()), |env_id| call.require_in(call.route.need, env_id))?;
        let time = |name: &str, text: Option<String>, time_of_day: &str| {
            let read = |text: String| {
                Moment::try_from(format!("{text}T{time_of_day}Z")).or_else(|_| Moment::try_from(text))
            };
            text.map(read)
                .transpose()
                .map(|time| time.map(|Moment(at)| at))
                .map_err(|fault| ApiError::invalid(name, fault))
        };
        let (from, to) = (time("from", from, "00:00:00")?, time("to", to, "23:59:59.999")?);
        Ok(AuditFilter { actor, action, key, env_id: self.env_id, from, to })
    }
}

/// One page, less what a narrowed token may not see.
async fn read(
    call: &Call,
    trail: Trail,
    (Query(page), Query(query)): PageAndFilters,
) -> ApiResult<Vec<AuditEntry>> {
    let read = call.store().audit_trail(trail, query.filter(call)?, page.before(), page.limit()).await?;
    link_next(call, &read, |entry| entry.seq);
    Ok(read.rows.into_iter().filter_map(|entry| call.visibility().audit_entry(entry)).collect())
}

async fn of_flag(call: &Call, listing: PageAndFilters) -> ApiResult<Json<Data<Vec<FlagAuditEntry>>>> {
    let flag_id = call.flag_id()?;
    let entries =
        read(call, Trail::Item { project_id: call.project_id()?, item_id: flag_id }, listing).await?;
    let view = |entry: AuditEntry| FlagAuditEntry {
        summary: Summary::of(&entry.action, &entry.changes, &entry.items, 1),
        notable: entry.is_notable(),
        comment: entry.comment,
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
            summary: Summary::of(&entry.action, &entry.changes, &entry.items, entry.item_count),
            notable: entry.is_notable(),
            comment: entry.comment,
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

async fn of_project(call: &Call, listing: PageAndFilters) -> ApiResult<Json<Vec<EntryView>>> {
    Ok(Json(
        read(call, Trail::Project(call.project_id()?), listing).await?.into_iter().map(Into::into).collect(),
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
    (listing, Query(query)): (PageAndFilters, Query<WorkspaceLogQuery>),
) -> ApiResult<Json<Vec<EntryView>>> {
    let workspace_id = call.workspace_id()?;
    let of_project = |project_id| Trail::ProjectOf { workspace_id, project_id };
    let entries =
        read(call, query.project_id.map_or(Trail::Workspace(workspace_id), of_project), listing).await?;
    let shown = |entry: AuditEntry| match entry.project_id {
        Some(INSTANCE_PROJECT) => call.visibility().workspace_flag_entry(entry, workspace_id),
        _ => Some(entry),
    };
    Ok(Json(entries.into_iter().filter_map(shown).map(Into::into).collect()))
}
