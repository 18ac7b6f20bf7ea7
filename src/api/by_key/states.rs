//! What the states of flags and of segments have in common.

use burgee_core::operations::Operation;

use crate::{
    api::{
        http::{Accepted, Call, Either, Json},
        proposals::{self, ProposalView},
    },
    error::ApiResult,
    model::{Definition, Item, Snapshot},
    write::Transaction,
};

/// A state as it now is, or the proposal that its change became.
pub type Replaced<V> = Either<Json<V>, Accepted<ProposalView>>;

/// Replaces one state, or proposes that if the caller needs approval.
pub async fn save_state(
    call: &Call,
    replace: impl Operation<Output = ()>,
) -> ApiResult<Either<Snapshot, ProposalView>> {
    let mut prepared = call.prepare(replace).await?;
    if !call.principal.needs_approval() {
        return Ok(Either::Left(prepared.commit(Transaction::default()).await?.snapshot));
    }
    let Some(change) = prepared.item_changes.pop() else { return Ok(Either::Left(prepared.checked.after)) };
    let (after, env_id) = (&prepared.checked.after, call.env_id()?);
    let of_flag = after
        .by_id::<crate::model::FlagDefinition>(change.item_id)
        .and_then(|i| Some(i.states.get(&env_id)?.revision));
    let of_segment = after
        .by_id::<crate::model::SegmentDefinition>(change.item_id)
        .and_then(|i| Some(i.states.get(&env_id)?.revision));
    Ok(Either::Right(proposals::propose(call, change, of_flag.or(of_segment).unwrap_or(0)).await?))
}

/// Sets the headers that go with one state.
pub fn tag_state<D: Definition>(call: &Call, snapshot: &Snapshot, item: &Item<D>) -> ApiResult<()> {
    let environment = snapshot.find_environment(call.env_id()?)?;
    call.set_header("ETag", item.state_etag(environment.id));
    call.set_ruleset_version(environment.version);
    Ok(())
}
