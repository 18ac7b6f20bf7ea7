//! Runs scheduled toggles. D1 holds the schedules; this object only holds an alarm for the next one.
//!
//! A toggle clears its schedule in the same guarded batch, so it happens once however many run it.

use std::collections::BTreeMap;

use burgee_core::operations::flags::RunSchedules;
use futures_util::lock::Mutex;
use worker::{DurableObject, Env, Request, Response, Result, State, durable_object};

use super::or_unavailable;
use crate::{
    error::{ApiResult, Code},
    model::Id,
    platform::{clock, objects},
    runtime::Runtime,
    store::items::Scheduled,
    write::{self, Author, Transaction},
};

const FLAGS_PER_ROUND: usize = 500;
/// A round stops short of the free plan's 50 queries, and the alarm starts the next.
const QUERY_BUDGET: u32 = 36;
const TOGGLE_TIMEOUT_MS: i64 = 10_000;
const RETRY_MS: i64 = 2_000;
const MAX_RETRY_MS: i64 = 60_000;
/// A lost race is run again at once, but a conflict that lasts is a failure like any other.
const CONFLICTS_BEFORE_BACKOFF: u32 = 3;

/// A flag whose toggle failed. It is tried alone, so that it holds up no other.
#[derive(Clone, Copy, Default)]
struct FailedToggle {
    conflicts: u32,
    failures: u32,
    retry_at: i64,
}

/// A project's flags share one batch. Those that have failed sort last, and each has its own.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ToggleBatch {
    failed_flag: Option<Id>,
    project_id: Id,
}

#[durable_object(alarm)]
pub struct Scheduler {
    state: State,
    env: Env,
    /// Held for a whole round, so that an earlier round cannot overwrite a later one's alarm.
    failed_toggles: Mutex<BTreeMap<Id, FailedToggle>>,
}

impl DurableObject for Scheduler {
    fn new(state: State, env: Env) -> Self {
        Self { state, env, failed_toggles: Mutex::default() }
    }

    async fn fetch(&self, _: Request) -> Result<Response> {
        or_unavailable(DurableObject::alarm(self).await)
    }

    async fn alarm(&self) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        let mut failed_toggles = self.failed_toggles.lock().await;
        let next = run_round(&runtime, &mut failed_toggles).await.unwrap_or_else(|error| {
            runtime.warn("schedules_unreadable", error);
            Some(clock::now_ms() + RETRY_MS)
        });
        if let Some(at_ms) = next {
            objects::set_alarm(&self.state.storage(), at_ms.max(clock::now_ms() + 1)).await?;
        }
        Response::empty()
    }
}

/// Gives when the next round is due.
async fn run_round(
    runtime: &Runtime,
    failed_toggles: &mut BTreeMap<Id, FailedToggle>,
) -> Result<Option<i64>> {
    let now = clock::now_ms();
    let waiting: Vec<Id> =
        failed_toggles.iter().filter(|(_, failed)| now < failed.retry_at).map(|(id, _)| *id).collect();
    let scheduled =
        clock::within(TOGGLE_TIMEOUT_MS, runtime.store().next_scheduled(&waiting, FLAGS_PER_ROUND)).await;
    let scheduled = scheduled.ok_or("D1 did not answer in time")??;
    failed_toggles.retain(|id, _| {
        waiting.contains(id) || scheduled.iter().any(|flag| flag.id == *id && flag.due_ms <= now)
    });

    let mut batches = BTreeMap::<ToggleBatch, Vec<Id>>::new();
    for &Scheduled { id, project_id, .. } in scheduled.iter().filter(|flag| flag.due_ms <= now) {
        let failed_flag = failed_toggles.contains_key(&id).then_some(id);
        batches.entry(ToggleBatch { failed_flag, project_id }).or_default().push(id);
    }
    for (ToggleBatch { project_id, .. }, ids) in batches {
        if runtime.store().queries() > QUERY_BUDGET {
            break;
        }
        let toggled = clock::within(TOGGLE_TIMEOUT_MS, toggle(runtime, project_id, ids.clone())).await;
        let Err(error) =
            toggled.unwrap_or_else(|| Err(Code::Unavailable.because("D1 did not answer in time")))
        else {
            continue;
        };
        runtime.warn("scheduled_toggle_failed", error.cause.as_ref().unwrap_or(&error.error));
        for id in &ids {
            let failed = failed_toggles.entry(*id).or_default();
            if error.code == Code::Conflict && failed.conflicts < CONFLICTS_BEFORE_BACKOFF {
                failed.conflicts += 1;
            } else if ids.len() == 1 {
                failed.retry_at = clock::now_ms() + (RETRY_MS << failed.failures.min(5)).min(MAX_RETRY_MS);
                failed.failures += 1;
            }
        }
    }
    // After any work the earliest schedule is in the past, so another round follows at once and looks again.
    let retries = waiting.iter().filter_map(|id| failed_toggles.get(id)).map(|failed| failed.retry_at);
    Ok(retries.chain(scheduled.first().map(|flag| flag.due_ms)).min())
}

async fn toggle(runtime: &Runtime, project_id: Id, ids: Vec<Id>) -> ApiResult<()> {
    let prepared = write::prepare(runtime, Author::system(), project_id, None, RunSchedules(ids)).await?;
    prepared.commit(Transaction::default()).await.map(drop)
}
