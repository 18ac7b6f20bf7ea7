//! Experiments: their life, their conversions and their results.

pub mod lifecycle;
pub mod results;
pub mod track;

use super::http::Call;
use crate::{
    error::{ApiError, ApiResult},
    model::ExperimentRecord,
};

fn missing() -> ApiError {
    ApiError::not_found("The experiment")
}

/// The one that the path names.
async fn load(call: &Call) -> ApiResult<ExperimentRecord> {
    let id = call.parameter("experimentId").parse().map_err(|_| missing())?;
    call.store().experiment(id).await?.ok_or_else(missing)
}
