//! What flags do: their evaluations, and which of them have gone stale.

pub mod flag;
pub mod project;

use futures_util::{Stream, StreamExt, stream};
use serde::de::DeserializeOwned;

use super::http::Call;
use crate::{
    error::{ApiError, ApiResult},
    model::{Environment, Timestamp},
    object_clients::hub::{self, CountsQuery},
};

/// The environments that the caller sees, or the one with the key `only`.
fn environments<'a>(
    call: &Call,
    all: &'a [Environment],
    only: Option<&str>,
) -> ApiResult<Vec<&'a Environment>> {
    let Some(key) = only.filter(|key| !key.is_empty()) else {
        return Ok(call.visibility().filter(all.iter().collect()));
    };
    let named = all.iter().find(|environment| environment.key.as_str() == key);
    let named = named.ok_or_else(|| ApiError::not_found(format_args!("The environment {key:?}")))?;
    call.require_in(call.route.need, named.id)?;
    Ok(vec![named])
}

/// Each environment's answer, in order. An answer can take megabytes, so only a few are held at once.
fn ask_each<T: DeserializeOwned>(
    call: &Call,
    environments: &[&Environment],
    query: &CountsQuery,
) -> impl Stream<Item = ApiResult<T>> {
    stream::iter(environments)
        .map(|environment| hub::counts(&call.runtime, environment.id, query.clone()))
        .buffered(3)
}

/// As `2027-01-31`.
fn date(at_ms: i64) -> String {
    format!("{:.10}", Timestamp::from_ms(at_ms).sortable())
}
