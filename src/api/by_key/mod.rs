//! Flags, configs and segments, addressed by key.

pub mod flag_states;
mod flag_views;
pub mod flags;
pub mod segment_states;
pub mod segments;

use std::rc::Rc;

use super::{
    http::{Accepted, Call, Either, Json},
    proposals::{self, ProposalView},
};
use crate::{
    change::{Audit, Draft},
    error::{ApiError, ApiResult},
    model::{Id, Item, Name},
    store::{Held, Snapshot},
};

/// A state as it now is, or the proposal that its change became.
type Replaced<V> = Either<Json<V>, Accepted<ProposalView>>;

/// For a member that may be sent back but not changed.
pub fn require_unchanged<T: PartialEq>(member: &str, sent: Option<&T>, held: &T) -> ApiResult<()> {
    if sent.is_some_and(|sent| sent != held) {
        return Err(ApiError::invalid(member, "cannot be changed on this route"));
    }
    Ok(())
}

/// Sets `field` if a value was sent.
pub fn assign<T>(field: &mut T, sent: Option<T>) {
    if let Some(value) = sent {
        *field = value;
    }
}

/// In the order given, without repeats.
pub fn distinct(tags: Vec<Name>) -> Vec<Name> {
    let mut seen = std::collections::BTreeSet::new();
    tags.into_iter().filter(|tag| seen.insert(tag.as_str().to_owned())).collect()
}

pub fn find<D: Held>(snapshot: &Snapshot, key: &str) -> ApiResult<Rc<Item<D>>> {
    D::items(snapshot)
        .get(key)
        .cloned()
        .ok_or_else(|| ApiError::not_found(format_args!("The {} {key:?}", D::SPACE)))
}

/// The items that the caller may see, in key order.
pub fn visible<'a, D: Held>(call: &'a Call, snapshot: &'a Snapshot) -> impl Iterator<Item = &'a Item<D>> {
    D::items(snapshot).values().map(Rc::as_ref).filter(|item| call.principal.sees_key(&item.key))
}

/// Enforces `If-Match` against an item's definition, or against its state in `env_id`.
pub fn stake<D: Held>(call: &Call, draft: &mut Draft, item: &Item<D>, env_id: Option<Id>) -> ApiResult<()> {
    if call.check_if_match(&env_id.map_or_else(|| item.etag(), |env_id| item.state_etag(env_id)))? {
        draft.claim(item.id, env_id);
    }
    Ok(())
}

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
