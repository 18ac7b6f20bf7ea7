//! Keeps D1 from filling: deletes what nothing refers to, and what is older than a workspace's retention.
//!
//! D1 bills a deleted row as a write, and past the free plan's allowance it refuses every query, a switch-off too.
//! So each pass is small, and is followed by a pause in proportion to what it cost.

use serde_json::json;

use crate::{
    model::{DAY_MS, HOUR_MS, Timestamp, Workspace},
    platform::log,
    runtime::{self, Runtime},
    store::{
        StoreResult,
        cleanup::{Cleanup, Cutoff},
    },
};

/// A fifth of the free plan's writes.
const DEFAULT_ROWS_PER_DAY: u64 = 20_000;
/// As in the plans' allowances.
const READS_PER_WRITE: u64 = 50;
/// After a workspace's settings change, nothing of it is deleted for this long, so that a slip can be put right.
pub const GRACE_MS: i64 = HOUR_MS;
/// Of a deleted workspace's audit trail, and of the marks of requests that changed nothing.
const UNUSED_KEPT_DAYS: u32 = 30;
const RETRY_MS: i64 = HOUR_MS;

pub fn days_before(now: Timestamp, days: u32) -> Timestamp {
    Timestamp::from_ms(now.ms() - i64::from(days) * DAY_MS)
}

pub async fn run_if_due(runtime: &Runtime) -> StoreResult<()> {
    let (store, now) = (runtime.store(), runtime::now());
    // Put off first, so that a pass which fails is not run each minute, and two never run at once.
    let retry_ms = now.ms() + RETRY_MS;
    if !store.is_cleanup_due(now).await? || !store.put_off_cleanup(now.ms(), retry_ms).await? {
        return Ok(());
    }
    let (cleanup, workspaces) = (Cleanup::new(store), store.workspaces().await?);
    let has_found_any = run_pass(&cleanup, cutoffs(&workspaces, now), now).await?;

    let (read, written) = (cleanup.rows_read.get(), cleanup.rows_written.get());
    let rows_per_day = runtime.setting("CLEANUP_ROWS_PER_DAY").unwrap_or(DEFAULT_ROWS_PER_DAY).max(1);
    let cost = written + read / READS_PER_WRITE;
    let earned_pause_ms = (cost.saturating_mul(DAY_MS.cast_unsigned()) / rows_per_day).cast_signed();
    let idle_pause_ms = if has_found_any {
        0
    } else if workspaces.iter().any(|workspace| is_in_grace(workspace, now)) {
        GRACE_MS
    } else {
        DAY_MS
    };
    log::info("cleanup", runtime.request_id(), json!({ "rowsRead": read, "rowsWritten": written }));
    store.put_off_cleanup(retry_ms, now.ms() + earned_pause_ms.max(idle_pause_ms)).await.map(drop)
}

/// Gives whether it found anything. Each step can free something for those after it.
async fn run_pass(cleanup: &Cleanup<'_>, mut cutoffs: Vec<Cutoff>, now: Timestamp) -> StoreResult<bool> {
    let unused_before = days_before(now, UNUSED_KEPT_DAYS);
    cutoffs.extend(cleanup.deleted_workspaces(unused_before).await?.into_iter().map(|id| (Some(id), now)));
    let mut has_found_any = false;
    if !cutoffs.is_empty() {
        has_found_any |= cleanup.delete_versions(&cutoffs).await?;
        has_found_any |= cleanup.delete_proposals(&cutoffs).await?;
        has_found_any |= cleanup.delete_audit_entries(&cutoffs, now).await?;
    }
    has_found_any |= cleanup.delete_unused_chunks().await?;
    has_found_any |= cleanup.delete_unchanged_requests(unused_before).await?;
    Ok(has_found_any)
}

fn is_in_grace(workspace: &Workspace, now: Timestamp) -> bool {
    workspace.retention_days.is_some() && now.ms() < workspace.updated_at.ms() + GRACE_MS
}

/// Every workspace sees the workspace flags' records, so those stay for as long as any of them wants.
fn cutoffs(workspaces: &[Workspace], now: Timestamp) -> Vec<Cutoff> {
    let of_workspace = |workspace: &Workspace| {
        let days = workspace.retention_days.filter(|_| !is_in_grace(workspace, now))?;
        Some((Some(workspace.id), days_before(now, days)))
    };
    let mut cutoffs: Vec<Cutoff> = workspaces.iter().filter_map(of_workspace).collect();
    if cutoffs.len() == workspaces.len() {
        let earliest = cutoffs.iter().map(|(_, before)| *before).min();
        cutoffs.extend(earliest.map(|before| (None, before)));
    }
    cutoffs
}
