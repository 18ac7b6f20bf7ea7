//! Runs scheduled toggles and proposals. D1 holds the schedules; this object only holds an alarm for the next one.
//!
//! A job clears its schedule in the same guarded batch as its change, so it happens once however many run it.
//! A second instance of the class watches guarded rollouts instead.

use std::collections::BTreeMap;

use futures_util::lock::Mutex;
use worker::{DurableObject, Env, Request, Response, Result, State, durable_object};

use super::{or_unavailable, rollout_watcher::RolloutWatcher};
use crate::{
    error::{ApiResult, Code},
    model::Id,
    object_clients::scheduler::is_rollout_watcher,
    platform::{clock, objects},
    runtime::Runtime,
    store::{
        self,
        items::{Scheduled, ScheduledJob},
    },
    write,
};

const JOBS_PER_ROUND: usize = 500;
const QUERIES_PER_TOGGLE_BATCH: u32 = 18;
const QUERIES_PER_PROPOSAL: u32 = 24;
const JOB_TIMEOUT_MS: i64 = 10_000;
const RETRY_MS: i64 = 2_000;
const MAX_RETRY_MS: i64 = 60_000;
/// A lost race is run again at once, but a conflict that lasts is a failure like any other.
const CONFLICTS_BEFORE_BACKOFF: u32 = 3;

/// A job that failed. It is tried alone, so that it holds up no other.
#[derive(Clone, Copy, Default)]
struct FailedJob {
    conflicts: u32,
    failures: u32,
    retry_at: i64,
}

/// What is written together: a project's toggles, or one proposal. The fields are in the order of running.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct JobBatch {
    /// What has failed before runs last, and alone.
    failed_job: Option<Id>,
    /// Proposals run in the order of their times.
    proposal: Option<(i64, Id)>,
    project_id: Id,
}

#[durable_object(alarm)]
pub struct Scheduler {
    state: State,
    env: Env,
    /// Held for a whole round, so that an earlier round cannot overwrite a later one's alarm.
    memory: Mutex<SchedulerMemory>,
}

#[derive(Default)]
struct SchedulerMemory {
    failed_jobs: BTreeMap<Id, FailedJob>,
    rollout_watcher: RolloutWatcher,
}

impl DurableObject for Scheduler {
    fn new(state: State, env: Env) -> Self {
        Self { state, env, memory: Mutex::default() }
    }

    async fn fetch(&self, _: Request) -> Result<Response> {
        or_unavailable(DurableObject::alarm(self).await)
    }

    async fn alarm(&self) -> Result<Response> {
        let runtime = Runtime::in_object(&self.env);
        let mut memory = self.memory.lock().await;
        let (next, failure) = if is_rollout_watcher(&self.state, &self.env)? {
            (memory.rollout_watcher.run_round(&runtime).await, "rollouts_unreadable")
        } else {
            (run_round(&runtime, &mut memory.failed_jobs).await, "schedules_unreadable")
        };
        let next = next.unwrap_or_else(|error| {
            runtime.warn(failure, error);
            Some(clock::now_ms() + RETRY_MS)
        });
        if let Some(at_ms) = next {
            objects::set_alarm(&self.state.storage(), at_ms.max(clock::now_ms() + 1)).await?;
        }
        Response::empty()
    }
}

/// Gives when the next round is due.
async fn run_round(runtime: &Runtime, failed_jobs: &mut BTreeMap<Id, FailedJob>) -> Result<Option<i64>> {
    let now = clock::now_ms();
    let waiting: Vec<Id> =
        failed_jobs.iter().filter(|(_, failed)| now < failed.retry_at).map(|(id, _)| *id).collect();
    let scheduled =
        store::within(JOB_TIMEOUT_MS, runtime.store().next_scheduled(&waiting, JOBS_PER_ROUND)).await?;
    failed_jobs.retain(|id, _| {
        waiting.contains(id) || scheduled.iter().any(|job| job.id == *id && job.due_ms <= now)
    });

    let mut batches = BTreeMap::<JobBatch, Vec<Id>>::new();
    for &Scheduled { id, project_id, due_ms, job } in scheduled.iter().filter(|job| job.due_ms <= now) {
        let failed_job = failed_jobs.contains_key(&id).then_some(id);
        let proposal = (job == ScheduledJob::Proposal).then_some((due_ms, id));
        batches.entry(JobBatch { failed_job, proposal, project_id }).or_default().push(id);
    }
    for (batch, ids) in batches {
        let most_queries =
            if batch.proposal.is_some() { QUERIES_PER_PROPOSAL } else { QUERIES_PER_TOGGLE_BATCH };
        if !runtime.store().has_room_for(most_queries) {
            break;
        }
        let Err(error) = store::within(JOB_TIMEOUT_MS, run(runtime, &batch, &ids)).await else {
            continue;
        };
        let event =
            if batch.proposal.is_some() { "scheduled_proposal_failed" } else { "scheduled_toggle_failed" };
        runtime.warn(event, error.cause_or_sentence());
        for id in &ids {
            let failed = failed_jobs.entry(*id).or_default();
            if error.code == Code::Conflict && failed.conflicts < CONFLICTS_BEFORE_BACKOFF {
                failed.conflicts += 1;
            } else if ids.len() == 1 {
                failed.retry_at = clock::now_ms() + (RETRY_MS << failed.failures.min(5)).min(MAX_RETRY_MS);
                failed.failures += 1;
            }
        }
    }
    // After any work the earliest schedule is in the past, so another round follows at once and looks again.
    let retries = waiting.iter().filter_map(|id| failed_jobs.get(id)).map(|failed| failed.retry_at);
    Ok(retries.chain(scheduled.first().map(|job| job.due_ms)).min())
}

async fn run(runtime: &Runtime, batch: &JobBatch, ids: &[Id]) -> ApiResult<()> {
    if let Some((_, id)) = batch.proposal {
        return write::proposals::apply_when_due(runtime, id).await;
    }
    write::schedules::run_toggles(runtime, batch.project_id, ids).await
}
