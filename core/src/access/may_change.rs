//! Whether a caller may make a change. The write path asks this of all that it touches, whichever route it came by.

use burgee_engine::FlagState;

use super::{
    Principal,
    policy::{Need, decide, denied, require_environment, require_role},
};
use crate::{
    error::{ApiError, ApiResult},
    model::{Id, Place, Role},
};

/// `env_id` is `None` for the item's definition.
pub fn item(principal: &Principal, key: &str, env_id: Option<Id>) -> ApiResult<()> {
    if !principal.reaches_key(key) {
        return Err(denied("This would change a flag or segment outside this token's key patterns."));
    }
    require_environment(principal, env_id)
}

/// Metrics belong to the whole project, so a token that is limited to part of it cannot change them.
pub fn metrics(principal: &Principal) -> ApiResult<()> {
    if principal.is_narrowed() {
        return Err(denied("Metrics concern the whole project, and this token is limited to part of it."));
    }
    Ok(())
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

/// Whether a member's role is at least `role` there. An API token has its limits instead.
pub fn by_role(principal: &Principal, role: Role, project_id: Id, env_id: Option<Id>) -> ApiResult<()> {
    let place = Place { project_id: Some(project_id), env_id, ..Place::default() };
    principal.role_at(&place).map_or(Ok(()), |held| require_role(Some(held), role))
}

/// An apply needs only an editor, but one that prunes an environment needs the right to delete it.
pub fn destroy(principal: &Principal, place: &Place) -> ApiResult<()> {
    decide(principal, Need::Destroy, place, || ApiError::not_found("The project"))
}
