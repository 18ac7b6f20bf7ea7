//! What requiring single sign-on takes from admins, so that none can review as a second person.
//!
//! A provider proves that someone has an address, but one person can have two. So besides ending tokens and
//! links, the workspace leaves it to an owner to say which addresses are reviewers.

use super::Principal;
use crate::{
    error::{ApiResult, Code},
    model::{Access, Credential, Role, Workspace},
};

/// For a member's token or link.
pub fn may_issue_secret(workspace: &Workspace) -> ApiResult<()> {
    if workspace.require_sso {
        return Err(Code::SsoRequired
            .because("This workspace requires single sign-on, so its members have no tokens or links."));
    }
    Ok(())
}

/// `before` is `None` for a new member.
pub fn may_set_access(
    principal: &Principal,
    workspace: &Workspace,
    before: Option<&Access>,
    after: &Access,
) -> ApiResult<()> {
    if can_review(after) && !before.is_some_and(can_review) {
        return require_owner(principal, workspace, "make someone more than a viewer");
    }
    Ok(())
}

pub fn may_change_member(
    principal: &Principal,
    workspace: &Workspace,
    before: &Credential,
    after: &Credential,
) -> ApiResult<()> {
    if !before.name.as_str().eq_ignore_ascii_case(after.name.as_str()) {
        require_owner(principal, workspace, "change a member's email address")?;
    }
    may_set_access(principal, workspace, Some(&before.access), &after.access)
}

pub fn may_unlink(principal: &Principal, workspace: &Workspace) -> ApiResult<()> {
    require_owner(principal, workspace, "unlink a member from their account")
}

fn can_review(access: &Access) -> bool {
    let Access::Member { role, grants } = access else { return false };
    *role >= Role::Editor || grants.iter().any(|grant| grant.role >= Role::Editor)
}

fn require_owner(principal: &Principal, workspace: &Workspace, action: &str) -> ApiResult<()> {
    if workspace.require_sso && principal.role() != Some(Role::Owner) {
        return Err(Code::InsufficientRole
            .because(format!("This workspace requires single sign-on, so only an owner may {action}.")));
    }
    Ok(())
}
