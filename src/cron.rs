//! What runs each minute: the safety net under scheduled toggles, guarded rollouts, publishing and webhooks, a look at
//! experiments' results, and the cleanup.

use futures_util::future::{join_all, join4};
use serde_json::json;
use worker::Result;

use crate::{
    cleanup, decisions,
    object_clients::{hub, scheduler, webhook_sender},
    platform::log,
    runtime::{self, Runtime},
};

/// A sweep stays inside the free plan's 50 subrequests. What is left waits a minute for the next.
const SWEPT_TOPICS: usize = 40;
const SWEPT_WEBHOOKS: usize = 5;
/// After a sweep of more, the subrequests that are left would not do for the jobs that can wait.
const QUIET_SWEEP_TOPICS: usize = 8;

pub async fn run(runtime: &Runtime) {
    let (schedules, rollouts, swept, webhooks) =
        join4(scheduler::wake(runtime), watch_rollouts(runtime), sweep(runtime), wake_webhooks(runtime))
            .await;
    let (mut decided, mut cleaned) = (Ok(()), Ok(()));
    if swept.as_ref().is_ok_and(|topics| *topics <= QUIET_SWEEP_TOPICS) {
        decided = decisions::record_new(runtime).await.map_err(|error| error.cause_or_sentence().into());
        cleaned = cleanup::run_if_due(runtime).await.map_err(Into::into);
    }
    for (job, result) in [
        ("schedules", schedules),
        ("rollouts", rollouts),
        ("sweep", swept.map(drop)),
        ("webhooks", webhooks),
        ("decisions", decided),
        ("cleanup", cleaned),
    ] {
        if let Err(error) = result {
            log::error(
                "cron_failed",
                runtime.request_id(),
                json!({ "job": job, "cause": error.to_string() }),
            );
        }
    }
}

/// Publishes whatever a hub was never told of, or failed to finish. Gives how many it tried.
async fn sweep(runtime: &Runtime) -> Result<usize> {
    let behind = runtime.store().unpublished(SWEPT_TOPICS).await?;
    let sends = behind.iter().map(|status| hub::finish_publishing(runtime, status.topic, status.serial));
    for error in join_all(sends).await.into_iter().filter_map(Result::err) {
        runtime.warn("publish_failed", error);
    }
    Ok(behind.len())
}

/// Wakes the senders that were never told of a change, or whose alarms were lost.
async fn wake_webhooks(runtime: &Runtime) -> Result<()> {
    let due = runtime.store().due_webhooks(runtime::now(), SWEPT_WEBHOOKS).await?;
    join_all(due.into_iter().map(|id| webhook_sender::wake(runtime, id))).await.into_iter().collect()
}

async fn watch_rollouts(runtime: &Runtime) -> Result<()> {
    if runtime.store().live_rollouts().await?.is_empty() {
        return Ok(());
    }
    scheduler::wake_rollout_watcher(runtime).await
}
