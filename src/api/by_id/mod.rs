//! Flags addressed by id: snake_case members in a `data` envelope.

pub mod evaluation;
pub mod flags;
mod shapes;

use std::rc::Rc;

use super::http::Call;
use crate::{
    error::{ApiError, ApiResult},
    model::{Flag, Id},
    store::{Selection, Snapshot},
};

fn missing() -> ApiError {
    ApiError::not_found("The flag")
}

pub fn flag_id(call: &Call) -> ApiResult<Id> {
    call.parameter("flagId").parse().map_err(|_| missing())
}

pub fn selection(call: &Call) -> ApiResult<Selection> {
    Ok(Selection::ids(vec![flag_id(call)?]))
}

/// The flag or config that the path names.
pub fn named(call: &Call, snapshot: &Snapshot) -> ApiResult<Rc<Flag>> {
    let id = flag_id(call)?;
    snapshot.flags.values().find(|flag| flag.id == id).cloned().ok_or_else(missing)
}
