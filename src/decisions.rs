//! Tells the audit trail, and so the webhooks, when an experiment first has a result.

use burgee_core::results::{Conclusion, Results};
use serde_json::json;

use crate::{
    error::ApiResult,
    model::{ExperimentRecord, HOUR_MS, Place, Timestamp, noted},
    object_clients::experiment_totals,
    runtime::{self, Runtime},
    store::{experiments, tenancy::Resource},
    write::{Author, Transaction},
};

/// Each takes a call to every object that holds its people.
const LOOKS_PER_MINUTE: usize = 2;

/// Looks at a few experiments that have no result yet, chosen at random so that none is starved.
pub async fn record_new(runtime: &Runtime) -> ApiResult<()> {
    // A result may come just before the end.
    let stopped_since = Timestamp::from_ms(runtime::now().ms() - HOUR_MS);
    let mut outcome = Ok(());
    for experiment in runtime.store().undecided_experiments(stopped_since, LOOKS_PER_MINUTE).await? {
        outcome = outcome.and(look_at(runtime, &experiment).await);
    }
    outcome
}

async fn look_at(runtime: &Runtime, experiment: &ExperimentRecord) -> ApiResult<()> {
    let totals = experiment_totals::read(runtime, experiment).await?;
    let Conclusion { verdict, winner: Some(winner), summary } = Results::of(experiment, &totals).conclusion
    else {
        return Ok(());
    };
    let Some(place) = runtime.store().place_of(Resource::Experiment, experiment.id).await? else {
        return Ok(());
    };
    let notes = noted(&json!({
        "experimentId": experiment.id,
        "name": experiment.name,
        "flag_key": experiment.flag_key,
        "environment": experiment.environment,
        "verdict": verdict,
        "winner": winner,
        "result": summary,
    }));
    let place = Place { env_id: Some(experiment.env_id), ..place };
    let transaction = Transaction::new(&Author::system(), "experiment.decided", &place, notes);
    transaction.with(experiments::mark_decided(experiment.id, runtime::now())).commit(runtime).await?;
    Ok(())
}
