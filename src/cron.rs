//! What runs each minute: the safety net under scheduled toggles and under publishing.

use futures_util::future::{join, join_all};
use serde_json::json;
use worker::Result;

use crate::{
    object_clients::{hub, scheduler},
    platform::log,
    runtime::Runtime,
};

/// A sweep stays inside the free plan's 50 subrequests. What is left waits a minute for the next.
const SWEPT_TOPICS: usize = 40;

pub async fn run(runtime: &Runtime) {
    let (schedules, swept) = join(scheduler::wake(runtime), sweep(runtime)).await;
    for (job, result) in [("schedules", schedules), ("sweep", swept)] {
        if let Err(error) = result {
            log::error(
                "cron_failed",
                runtime.request_id(),
                json!({ "job": job, "cause": error.to_string() }),
            );
        }
    }
}

/// Publishes whatever a hub was never told of, or failed to finish.
async fn sweep(runtime: &Runtime) -> Result<()> {
    let behind = runtime.store().unpublished(SWEPT_TOPICS).await?;
    let sends = behind.iter().map(|status| hub::finish_publishing(runtime, status.topic, status.serial));
    join_all(sends).await.into_iter().collect()
}
