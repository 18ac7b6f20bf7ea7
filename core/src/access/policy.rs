//! The one place that decides what a caller may do.

use super::Principal;
use crate::{
    error::{ApiError, ApiResult, Code},
    model::{Access, Action, Grant, INSTANCE_PROJECT, Id, Place, Role},
};

/// What a route asks of its caller. Every route names one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Public,
    /// Any member or API token, whatever its actions.
    Identity,
    Root,
    /// A member with at least this role. No API token will do.
    Member(Role),
    Read,
    /// Reading all of a project at once, which a token narrowed by environment or key may not.
    ReadAll,
    /// Reading by evaluation, checked from the edge's cache.
    Evaluate,
    /// The same, or with one of the environment's SDK keys.
    Probe,
    /// An SDK key, and nothing else.
    Sdk,
    Write,
    /// Writing to an environment that the body names. The write path checks that environment.
    WriteInNamedEnvironment,
    /// Switching a flag off in one environment.
    SwitchOff,
    /// Writing, where a token that needs approval may propose instead.
    Propose,
    /// Approving, rejecting or applying a proposal. No API token will do. The proposal says where.
    Review,
    /// Withdrawing a proposal. A token that needs approval may too.
    Cancel,
    /// Writing to a project itself or to its set of environments.
    Manage,
    Delete,
    /// Deleting a project or an environment.
    Destroy,
}

/// What satisfies a [`Need`].
pub struct Terms {
    /// The least role of a member.
    pub role: Role,
    /// The action of an API token, if one will do.
    pub action: Option<Action>,
}

impl Need {
    pub fn terms(self) -> Terms {
        let (role, action) = match self {
            Self::Public | Self::Identity | Self::Sdk => (Role::Viewer, None),
            Self::Root => (Role::Owner, None),
            Self::Member(role) => (role, None),
            Self::Review => (Role::Editor, None),
            Self::Read | Self::ReadAll | Self::Evaluate | Self::Probe => (Role::Viewer, Some(Action::Read)),
            Self::Write
            | Self::WriteInNamedEnvironment
            | Self::SwitchOff
            | Self::Propose
            | Self::Cancel
            | Self::Manage => (Role::Editor, Some(Action::Write)),
            Self::Delete => (Role::Editor, Some(Action::Delete)),
            Self::Destroy => (Role::Admin, Some(Action::Delete)),
        };
        Terms { role, action }
    }

    pub fn is_evaluation(self) -> bool {
        matches!(self, Self::Evaluate | Self::Probe | Self::Sdk)
    }

    pub fn changes_a_project(self) -> bool {
        matches!(self.terms().action, Some(Action::Write | Action::Delete))
    }
}

pub(super) fn denied(sentence: impl Into<String>) -> ApiError {
    Code::ScopeDenied.because(sentence)
}

pub fn approval_not_supported() -> ApiError {
    Code::ApprovalNotSupported.because(
        "This token needs approval, and only a change to one state's rules alone is proposed by itself. \
         Add ?propose=true to propose another change to flags, segments or experiments.",
    )
}

/// Whether `principal` may do what `need` describes at `place`. `missing` is the route's 404.
pub fn decide(
    principal: &Principal,
    need: Need,
    place: &Place,
    missing: impl Fn() -> ApiError,
) -> ApiResult<()> {
    let Some(credential) = principal.credential() else {
        return match (principal, need) {
            (Principal::Root, _)
                if need.changes_a_project() && place.project_id == Some(INSTANCE_PROJECT) =>
            {
                Err(denied("The instance project is changed only through /api/v1/feature-flags."))
            }
            (Principal::Root, _) | (_, Need::Public) => Ok(()),
            _ => Err(Code::Unauthorized.because("This route needs a credential.")),
        };
    };
    let is_placed = place.workspace_id.is_some() || place.project_id.is_some();
    if is_placed && place.workspace_id != credential.workspace_id {
        return Err(missing());
    }
    match (&credential.access, need) {
        (_, Need::Public) => Ok(()),
        (Access::Sdk { env_id, .. }, Need::Sdk | Need::Probe) if place.env_id == Some(*env_id) => Ok(()),
        (Access::Sdk { .. }, Need::Sdk | Need::Probe) => {
            Err(denied("This SDK key is for another environment."))
        }
        (Access::Sdk { .. }, _) => {
            Err(denied("An SDK key only evaluates. Use a member token or an API token."))
        }
        (_, Need::Sdk) => Err(denied("This route takes an SDK key.")),
        (Access::Member { .. }, Need::Root) => {
            Err(Code::InsufficientRole.because("Only the root token may do this."))
        }
        (Access::Member { .. }, Need::WriteInNamedEnvironment | Need::Review | Need::Cancel)
            if place.env_id.is_none() =>
        {
            require_role(principal.role_somewhere_in(place.project_id), need.terms().role)
        }
        (Access::Member { .. }, _) => require_role(principal.role_at(place), need.terms().role),
        (Access::Token(grant), _) => decide_for_token(principal, grant, need, place),
    }
}

pub(super) fn require_role(held: Option<Role>, needed: Role) -> ApiResult<()> {
    let held = held.unwrap_or(Role::Viewer);
    if held < needed {
        return Err(Code::InsufficientRole.because(format!("This needs the {needed} role; yours is {held}.")));
    }
    Ok(())
}

fn decide_for_token(principal: &Principal, grant: &Grant, need: Need, place: &Place) -> ApiResult<()> {
    if need == Need::Identity {
        return Ok(());
    }
    let Some(action) = need.terms().action else {
        return Err(denied("An API token may not do this; it takes a member."));
    };
    if !grant.actions.contains(&action) && !is_alert(grant, need) {
        return Err(denied(format!("This token lacks the {} action.", serde_json::json!(action))));
    }
    let writes = need.changes_a_project();
    if place.project_id.map_or(writes && grant.project_id.is_some(), |id| !principal.reaches_project(id)) {
        return Err(denied("This token is limited to another project."));
    }
    if matches!(need, Need::ReadAll | Need::Manage | Need::Destroy) && principal.is_narrowed() {
        return Err(denied("This concerns the whole project, and this token is limited to part of it."));
    }
    if (writes && need != Need::WriteInNamedEnvironment) || place.env_id.is_some() {
        require_environment(principal, place.env_id)?;
    }
    if place.key.as_deref().is_some_and(|key| !principal.reaches_key(key)) {
        return Err(denied("This key is outside this token's key patterns."));
    }
    Ok(())
}

/// An admin who gave a token `off` meant it to work at once, whatever else the token needs approval for.
fn is_alert(grant: &Grant, need: Need) -> bool {
    need == Need::SwitchOff && grant.actions.contains(&Action::Off)
}

/// Whether a write with this need is one that the caller may only propose.
pub fn must_propose(principal: &Principal, need: Need) -> bool {
    need.changes_a_project()
        && need != Need::Cancel
        && principal.grant().is_some_and(|grant| grant.require_approval && !is_alert(grant, need))
}

/// `None` stands for what every environment shares.
pub(super) fn require_environment(principal: &Principal, env_id: Option<Id>) -> ApiResult<()> {
    match (principal.grant().and_then(|grant| grant.env_id), env_id) {
        (Some(_), None) => Err(denied("This reaches every environment, and this token is limited to one.")),
        (Some(only), Some(id)) if only != id => Err(denied("This token is limited to another environment.")),
        _ => Ok(()),
    }
}

/// Nobody gives, changes or takes away a role above their own.
pub fn may_grant(principal: &Principal, role: Role) -> ApiResult<()> {
    require_role(principal.role(), role)
}
