//! The policy's second half. The write path asks it of all that a change touches, whichever route that came by.

use burgee_engine::FlagState;

use super::{
    Principal,
    policy::{Need, approval_not_supported, decide, denied, require_environment},
};
use crate::{
    error::{ApiError, ApiResult},
    model::{Actor, Id, Place},
};

/// `env_id` is `None` for the item's definition.
pub fn item(principal: &Principal, key: &str, env_id: Option<Id>) -> ApiResult<()> {
    if !principal.reaches_key(key) {
        return Err(denied("This would change a flag or segment outside this token's key patterns."));
    }
    require_environment(principal, env_id)
}

/// A prerequisite would reveal another flag's value, and a mutex group can switch other flags off.
pub fn links(principal: &Principal, before: &FlagState, after: &FlagState) -> ApiResult<()> {
    let mut added =
        after.prerequisites.iter().filter(|prerequisite| !before.prerequisites.contains(prerequisite));
    if added.any(|prerequisite| !principal.reaches_key(&prerequisite.key)) {
        return Err(denied("A prerequisite is outside this token's key patterns."));
    }
    let mut groups = before.mutex_group.iter().chain(&after.mutex_group);
    if before.mutex_group != after.mutex_group && groups.any(|group| !principal.reaches_key(group)) {
        return Err(denied("The mutex group's name is outside this token's key patterns."));
    }
    Ok(())
}

/// `affected` are the flags whose result a change can alter, through segments, prerequisites and mutex groups too.
pub fn results_of<'a>(principal: &Principal, mut affected: impl Iterator<Item = &'a str>) -> ApiResult<()> {
    if affected.all(|key| principal.reaches_key(key)) {
        return Ok(());
    }
    Err(denied(
        "This could change the result of a flag outside this token's key patterns, which uses it or shares its \
         mutex group.",
    ))
}

/// A member may cancel any proposal, and a token only its own.
pub fn proposal(principal: &Principal, proposer: &Actor) -> ApiResult<()> {
    if principal.grant().is_none() || principal.actor().id == proposer.id {
        return Ok(());
    }
    if principal.needs_approval() {
        return Err(approval_not_supported());
    }
    Err(denied("A token may cancel only its own proposals."))
}

/// Deleting an environment takes more than the route that prunes it asks for.
pub fn destroy(principal: &Principal, place: &Place) -> ApiResult<()> {
    decide(principal, Need::Destroy, place, || ApiError::not_found("The project"))
}
