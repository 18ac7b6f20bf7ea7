//! Repeats a write that lost a race.

use crate::{
    error::{ApiResult, Code},
    platform::{clock, random},
    runtime::Runtime,
};

/// The free plan allows 50 D1 queries in an invocation. The rest are for settling an unclear commit.
const QUERY_BUDGET: u32 = 44;
const MAX_PAUSE_MS: i64 = 4_000;

/// Runs `attempt` again from its reads for as long as it loses races and the query budget lasts.
pub async fn retrying<T>(runtime: &Runtime, attempt: impl AsyncFn() -> ApiResult<T>) -> ApiResult<T> {
    let (mut losses, claimed_bytes) = (0, runtime.memory().bytes());
    loop {
        let (started, spent_before) = (clock::now_ms(), runtime.store().queries());
        let result = attempt().await;
        let spent = runtime.store().queries();
        if !matches!(&result, Err(error) if error.code == Code::Conflict)
            || spent * 2 - spent_before > QUERY_BUDGET
        {
            return result;
        }
        runtime.memory().shrink_to(claimed_bytes);
        // A race lasts as long as an attempt does, so the pause scales with it.
        losses += 1;
        let window = (clock::now_ms() - started).clamp(5, MAX_PAUSE_MS) << losses.min(10);
        clock::sleep(random::below(window.min(MAX_PAUSE_MS))).await;
    }
}
