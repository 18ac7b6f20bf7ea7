//! Finds flags and segments in a snapshot, for any set of routes.

use std::rc::Rc;

use super::http::Call;
use crate::{
    change::Draft,
    error::{ApiError, ApiResult},
    model::{Id, Item},
    store::{Held, Snapshot},
};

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
