//! Flags, configs and segments, addressed by key.

pub mod flag_states;
mod flag_views;
pub mod flags;
mod references;
pub mod segment_states;
pub mod segments;

use super::{
    http::{Accepted, Call, Either, Json},
    proposals::{self, ProposalView},
};
use crate::{
    change::{Audit, Draft},
    error::{ApiError, ApiResult},
    model::Item,
    store::{Held, Snapshot},
};

/// A state as it now is, or the proposal that its change became.
type Replaced<V> = Either<Json<V>, Accepted<ProposalView>>;

/// Commits a draft that replaces one state, or proposes it if the caller needs approval.
async fn save_state<D: Held>(
    call: &Call,
    draft: Draft,
    before: &Item<D>,
) -> ApiResult<Either<Snapshot, ProposalView>> {
    if !call.principal.needs_approval() {
        return Ok(Either::Left(draft.commit(Audit::As(&format!("{}.state_updated", D::SPACE))).await?));
    }
    let revision = before.states.get(&call.env_id()?).map_or(0, |state| state.revision);
    Ok(match draft.review()?.pop() {
        Some(change) => Either::Right(proposals::propose(call, change, revision).await?),
        None => Either::Left(draft.snapshot().clone()),
    })
}

/// Sets the headers that go with one state.
fn tag_state<D: Held>(call: &Call, snapshot: &Snapshot, item: &Item<D>) -> ApiResult<()> {
    let environment =
        snapshot.environment(call.env_id()?).ok_or_else(|| ApiError::not_found("The environment"))?;
    call.set_header("ETag", item.state_etag(environment.id));
    call.set_ruleset_version(environment.version);
    Ok(())
}
