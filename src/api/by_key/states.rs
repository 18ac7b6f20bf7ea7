//! What the states of flags and of segments have in common.

use crate::{
    api::http::Call,
    error::ApiResult,
    model::{Definition, Item, Snapshot},
};

/// Sets the headers that go with one state.
pub fn tag_state<D: Definition>(call: &Call, snapshot: &Snapshot, item: &Item<D>) -> ApiResult<()> {
    let environment = snapshot.find_environment(call.env_id()?)?;
    call.set_header("ETag", item.state_etag(environment.id));
    call.set_ruleset_version(environment.version);
    Ok(())
}
