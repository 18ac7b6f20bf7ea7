//! The hub also keeps its environment's counts, so that one request serves for a check-in and a report.

use burgee_serving::Report;
use worker::{Response, Result};

use super::{hand_over, progress::ClosedCounts, state::HubState};
use crate::{
    model::{DAY_MS, Id, PublishedExperiment, Topic, day_start},
    object_clients::{
        hub::CountsQuery,
        people::{self, protocol::ConversionOutcome},
    },
    platform::clock,
    runtime::Runtime,
};

fn environment_of(topic: Topic) -> Result<Id> {
    if let Topic::Environment(id) = topic { Ok(id) } else { Err(format!("{topic} has no counts").into()) }
}

pub async fn record(hub: &HubState, runtime: &Runtime, topic: Topic, mut report: Report) -> Result<()> {
    // Only an isolate of an earlier release sends its exposures here.
    let exposed =
        people::expose(runtime, environment_of(topic)?, std::mem::take(&mut report.exposures), report.at_ms);
    exposed.await.map_err(|error| error.cause_or_sentence().to_owned())?;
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
    let closed = ClosedCounts { is_erased: experiments.is_none() };
    if hub.progress.borrow().counting != closed {
        hub.progress.borrow_mut().counting = closed;
        hub.save().await?;
    }
    hub.counts()?.atomically(|counts| match experiments {
        Some(listed) => {
            counts.keep_experiments(&listed.iter().map(|experiment| experiment.id).collect::<Vec<_>>())
        }
        None => counts.erase(),
    })
}

pub async fn answer(hub: &HubState, runtime: &Runtime, topic: Topic, query: CountsQuery) -> Result<Response> {
    let (counts, env_id) = (hub.counts()?, environment_of(topic)?);
    match query {
        CountsQuery::FlagHistory { flag_id, first_day } => {
            Response::from_json(&counts.flag_history(&flag_id.to_string(), first_day, clock::now_ms())?)
        }
        CountsQuery::Usage { first_day, last_day } => {
            Response::from_json(&counts.usage(first_day, last_day)?)
        }
        CountsQuery::Totals { experiment_id } => {
            Response::from_json(&hand_over::totals(hub, runtime, env_id, experiment_id).await?)
        }
        CountsQuery::Convert { experiment_id, converter, at_ms } => {
            let at_ms = at_ms.unwrap_or_else(clock::now_ms);
            let outcome = people::convert(runtime, env_id, experiment_id, converter, at_ms).await;
            let outcome = outcome.map_err(|error| error.cause_or_sentence().to_owned())?;
            Response::from_json(&(outcome != ConversionOutcome::Stopped))
        }
    }
}
