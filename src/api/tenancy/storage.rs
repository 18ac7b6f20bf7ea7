//! How full the database is, and what a retention setting would delete.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    api::http::{Call, Json, Query, Route, get},
    auth::Need,
    cleanup::days_before,
    error::{ApiError, ApiResult},
    limits::RETENTION_DAYS,
    model::Role,
    runtime,
    store::retention::OldRecords,
};

pub fn routes() -> Vec<Route> {
    let summary = "Get the database's size, and what a retention setting would delete";
    vec![get("/api/v1/workspaces/{workspaceId}/storage", Need::Member(Role::Admin), summary, show)]
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct StorageQuery {
    /// Counts what is older than this many days, from 30 to 3,650. It changes nothing.
    retention_days: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Storage {
    /// Of the whole database, which all workspaces share.
    database_bytes: u64,
    /// This workspace's setting. Null keeps everything.
    retention_days: Option<u32>,
    /// Null unless the query has `retentionDays`.
    older: Option<OldRecords>,
}

pub(super) fn check_retention_days(days: u32) -> ApiResult<()> {
    if RETENTION_DAYS.contains(&days) {
        return Ok(());
    }
    let (least, most) = RETENTION_DAYS.into_inner();
    Err(ApiError::invalid("retentionDays", format!("must be from {least} to {most} days")))
}

async fn show(call: &Call, Query(query): Query<StorageQuery>) -> ApiResult<Json<Storage>> {
    let (workspace, mut older) = (call.workspace().await?, None);
    if let Some(days) = query.retention_days {
        check_retention_days(days)?;
        older = call.store().old_records(workspace.id, days_before(runtime::now(), days)).await?;
    }
    let database_bytes = call.store().database_bytes().await?;
    Ok(Json(Storage { database_bytes, retention_days: workspace.retention_days, older }))
}
