//! An experiment's totals, wherever they are. Earlier releases kept them in the hub.

use burgee_serving::Merge;

use super::{
    hub::{self, CountsQuery, protocol::EarlierTotals},
    people,
};
use crate::{
    error::ApiResult,
    model::{ExperimentRecord, StudyTotals},
    runtime::Runtime,
};

pub async fn read(runtime: &Runtime, experiment: &ExperimentRecord) -> ApiResult<StudyTotals> {
    let mut totals = StudyTotals::default();
    if experiment.started_at.is_none() {
        return Ok(totals);
    }
    // No experiment of an earlier release has metrics.
    if experiment.metrics.is_empty() {
        let query = CountsQuery::Totals { experiment_id: experiment.id };
        let earlier: EarlierTotals = hub::counts(runtime, experiment.env_id, query).await?;
        if !earlier.is_handed_over {
            return Ok(earlier.totals);
        }
        totals = earlier.totals.without_people();
    }
    totals.absorb(people::totals(runtime, experiment.env_id, experiment.id).await?);
    Ok(totals)
}
