//! The hub also keeps its environment's counts, so that one request serves for a check-in and a report.

use burgee_serving::Report;
use worker::{Response, Result};

use super::{progress::ClosedCounts, state::HubState};
use crate::{
    model::{DAY_MS, ExperimentStatus, PublishedExperiment, day_start},
    object_clients::hub::CountsQuery,
    platform::clock,
};

pub async fn record(hub: &HubState, report: Report) -> Result<()> {
    let now = clock::now_ms();
    if hub.progress.borrow().counting.is_erased {
        return Ok(());
    }
    hub.counts()?.atomically(|counts| counts.record(report, now))?;
    if hub.progress.borrow().prune_at_ms.is_none() {
        hub.progress.borrow_mut().prune_at_ms = Some(day_start(now, 0) + DAY_MS);
        hub.save().await?;
        hub.set_next_alarm().await?;
    }
    Ok(())
}

/// Daily for as long as any counts are held, so that they go even if all traffic has stopped.
pub async fn prune_if_due(hub: &HubState) -> Result<()> {
    let now = clock::now_ms();
    if hub.progress.borrow().prune_at_ms.is_some_and(|at_ms| at_ms <= now) {
        let has_counts = hub.counts()?.atomically(|counts| counts.fold(now))?;
        hub.progress.borrow_mut().prune_at_ms = has_counts.then_some(day_start(now, 0) + DAY_MS);
        hub.save().await?;
    }
    Ok(())
}

/// Forgets what has been deleted. `experiments` is `None` once the environment itself is gone.
pub async fn follow_experiments(hub: &HubState, experiments: Option<&[PublishedExperiment]>) -> Result<()> {
    let listed = experiments.unwrap_or_default().iter();
    let stopped = listed
        .clone()
        .filter(|experiment| experiment.status == ExperimentStatus::Stopped)
        .map(|experiment| experiment.id)
        .collect();
    let closed = ClosedCounts { stopped, is_erased: experiments.is_none() };
    if hub.progress.borrow().counting != closed {
        hub.progress.borrow_mut().counting = closed;
        hub.save().await?;
    }
    hub.counts()?.atomically(|counts| match experiments {
        Some(_) => counts.keep_experiments(&listed.map(|experiment| experiment.id).collect::<Vec<_>>()),
        None => counts.erase(),
    })
}

pub fn answer(hub: &HubState, query: CountsQuery) -> Result<Response> {
    let counts = hub.counts()?;
    match query {
        CountsQuery::FlagHistory { flag_id, first_day } => {
            Response::from_json(&counts.flag_history(&flag_id.to_string(), first_day, clock::now_ms())?)
        }
        CountsQuery::Usage { first_day, last_day } => {
            Response::from_json(&counts.usage(first_day, last_day)?)
        }
        CountsQuery::Totals { experiment_id } => {
            Response::from_json(&counts.totals(&experiment_id.to_string())?)
        }
        CountsQuery::Convert { experiment_id, converter, at_ms } => {
            let at_ms = at_ms.unwrap_or_else(clock::now_ms);
            let is_open = !hub.progress.borrow().counting.stopped.contains(&experiment_id);
            if is_open {
                counts.atomically(|counts| counts.convert(&experiment_id.to_string(), converter, at_ms))?;
            }
            Response::from_json(&is_open)
        }
    }
}
