//! The policy's second half. The write path asks it of all that a change touches, whichever route that came by.

use burgee_engine::FlagState;

use super::{
    Principal,
    policy::{denied, require_environment},
};
use crate::{
    error::{ApiError, ApiResult, Code},
    model::{Actor, Id},
};

pub fn approval_not_supported() -> ApiError {
    Code::ApprovalNotSupported
        .because("This token needs approval, and only a change to one state's rules alone can be proposed.")
}

/// `env_id` is `None` for the item's definition.
pub fn item(principal: &Principal, key: &str, env_id: Option<Id>) -> ApiResult<()> {
    if !principal.sees_key(key) {
        return Err(denied("This would change a flag or segment outside this token's key patterns."));
    }
    require_environment(principal, env_id)
}

/// A prerequisite would reveal another flag's value, and a mutex group can switch other flags off.
pub fn ties(principal: &Principal, before: &FlagState, after: &FlagState) -> ApiResult<()> {
    let mut added =
        after.prerequisites.iter().filter(|prerequisite| !before.prerequisites.contains(prerequisite));
    if added.any(|prerequisite| !principal.sees_key(&prerequisite.key)) {
        return Err(denied("A prerequisite is outside this token's key patterns."));
    }
    let mut groups = before.mutex_group.iter().chain(&after.mutex_group);
    if before.mutex_group != after.mutex_group && groups.any(|group| !principal.sees_key(group)) {
        return Err(denied("The mutex group's name is outside this token's key patterns."));
    }
    Ok(())
}

pub fn directly(principal: &Principal) -> ApiResult<()> {
    if principal.needs_approval() { Err(approval_not_supported()) } else { Ok(()) }
}

/// A member may cancel any proposal, and a token only its own.
pub fn proposal(principal: &Principal, proposer: &Actor) -> ApiResult<()> {
    if principal.grant().is_none() || principal.actor().id == proposer.id {
        return Ok(());
    }
    directly(principal).and(Err(denied("A token may cancel only its own proposals.")))
}
