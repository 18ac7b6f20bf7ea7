//! Runs flags' scheduled toggles.

use burgee_core::{operations::flags::RunSchedules, selection::Selection};
use serde_json::json;

use super::{
    prepared::{load, prepare},
    transaction::{Author, Transaction},
};
use crate::{
    error::{ApiError, ApiResult},
    model::{FlagItem, Id, noted},
    runtime::{self, Runtime},
};

/// A toggle that still fails this long after its time is reported, whatever the cause.
const OVERDUE_MS: i64 = 60_000;

/// An error means "try again". A refusal, or a failure that lasts, also goes in the audit trail.
pub async fn run_toggles(runtime: &Runtime, project_id: Id, flag_ids: &[Id]) -> ApiResult<()> {
    let toggles = async {
        let prepared =
            prepare(runtime, Author::system(), project_id, None, RunSchedules(flag_ids.into())).await?;
        prepared.commit(Transaction::default()).await.map(drop)
    };
    let result = toggles.await;
    // A batch that fails is split up, so the flag at fault comes here alone.
    if let (Err(error), [flag_id]) = (&result, flag_ids) {
        // If this fails too, the next try records it.
        record_failure(runtime, project_id, *flag_id, error).await.ok();
    }
    result
}

/// Once for each schedule, however often it is tried.
async fn record_failure(runtime: &Runtime, project_id: Id, flag_id: Id, error: &ApiError) -> ApiResult<()> {
    let snapshot = load(runtime, project_id, Selection::ids(vec![flag_id]).criteria()).await?.snapshot;
    let Some(FlagItem { key, definition, .. }) = snapshot.by_id(flag_id).map(AsRef::as_ref) else {
        return Ok(());
    };
    let Some(scheduled_at) = definition.scheduled_at else { return Ok(()) };
    if !error.is_refusal() && runtime::now().ms() < scheduled_at.ms() + OVERDUE_MS {
        return Ok(());
    }
    let entry_id = Id::derived_from(&format!("schedule_failed:{flag_id}:{}", scheduled_at.ms()));
    if runtime.store().has_committed(entry_id).await? {
        return Ok(());
    }
    let author = Author { request_id: Some(entry_id), ..Author::system() };
    let notes =
        json!({ "flag_key": key, "scheduledAt": scheduled_at, "reason": error.most_discreet().error });
    Transaction::new(&author, "flag.schedule_failed", &snapshot.project.place(), noted(&notes))
        .commit(runtime)
        .await?;
    Ok(())
}
