//! Who may make, approve, apply and withdraw a change.

use std::collections::BTreeSet;

use super::{proposal::Proposal, protection::ReviewRequirement};
use crate::{
    access::{Principal, approval_not_supported, may_change},
    change::{Change, EnvironmentEdit},
    error::{ApiResult, Code},
    model::{Credential, Id, Project, Role, Timestamp},
};

/// A member needs to be an editor wherever the change touches. A token's limits were checked by the draft.
pub fn make(principal: &Principal, change: &Change, project: &Project) -> ApiResult<()> {
    let mut scopes: BTreeSet<_> = change.touched().map(|part| part.env_id).collect();
    scopes.extend(change.metrics.iter().map(|_| None));
    for edit in &change.environments {
        scopes.insert(None);
        if let EnvironmentEdit::Removed { key, .. } = edit {
            may_change::destroy(principal, &project.place())
                .map_err(|error| error.within(format_args!("Deleting {key}")))?;
        }
    }
    has_role(principal, Role::Editor, project.id, scopes)
}

fn has_role(
    principal: &Principal,
    role: Role,
    project_id: Id,
    scopes: BTreeSet<Option<Id>>,
) -> ApiResult<()> {
    scopes.into_iter().try_for_each(|env_id| may_change::by_role(principal, role, project_id, env_id))
}

fn touched_scopes(proposal: &Proposal) -> BTreeSet<Option<Id>> {
    let proposed = &proposal.content.proposed;
    let project = proposed.changes_the_project().then_some(None);
    proposed.touched().iter().map(|part| part.env_id).chain(project).collect()
}

/// The protected environments that it reaches, or else wherever it touches.
fn review_scopes(proposal: &Proposal, requirement: &ReviewRequirement) -> BTreeSet<Option<Id>> {
    match requirement.environments.as_slice() {
        [] => touched_scopes(proposal),
        protected => protected.iter().copied().map(Some).collect(),
    }
}

/// Approving or rejecting.
pub fn review(principal: &Principal, proposal: &Proposal, requirement: &ReviewRequirement) -> ApiResult<()> {
    let (id, record) = (principal.actor().id, &proposal.record);
    if id == record.proposer.id {
        return Err(Code::OwnProposal
            .because("You proposed this, so someone else must review it. You can cancel it."));
    }
    if id == record.token_maker {
        return Err(Code::OwnProposal
            .because("You made the token that proposed this, so someone else must review it."));
    }
    has_role(principal, Role::Editor, proposal.project_id, review_scopes(proposal, requirement))
}

/// Its approvers agreed to its time as well, so only someone who may review it can bring it forward.
pub fn apply_early(
    principal: &Principal,
    proposal: &Proposal,
    requirement: &ReviewRequirement,
    now: Timestamp,
) -> ApiResult<()> {
    if proposal.record.apply_at.is_none_or(|at| at <= now) || review(principal, proposal, requirement).is_ok()
    {
        return Ok(());
    }
    Err(Code::ApprovalsMissing
        .because("This was approved for its set time. Ask a reviewer to apply it earlier."))
}

pub fn bypass(principal: &Principal, proposal: &Proposal, requirement: &ReviewRequirement) -> ApiResult<()> {
    has_role(principal, Role::Admin, proposal.project_id, review_scopes(proposal, requirement))
}

/// Its proposer may, and so may a member who could have made it. A token may cancel only its own.
pub fn cancel(principal: &Principal, proposal: &Proposal) -> ApiResult<()> {
    if principal.actor().id == proposal.record.proposer.id {
        Ok(())
    } else if principal.needs_approval() {
        Err(approval_not_supported())
    } else if principal.grant().is_some() {
        Err(Code::ScopeDenied.because("A token may cancel only its own proposals."))
    } else {
        has_role(principal, Role::Editor, proposal.project_id, touched_scopes(proposal))
    }
}

/// Whoever has this id today, among a workspace's `credentials` or as the root token.
pub fn holder(id: Option<Id>, credentials: &[Credential]) -> Option<Principal> {
    if id == Principal::Root.actor().id {
        return Some(Principal::Root);
    }
    credentials
        .iter()
        .find(|credential| Some(credential.id) == id)
        .map(|found| Principal::Holder(found.clone().into()))
}

/// An approval counts only while its member could still give it.
pub fn require_approvals(
    proposal: &Proposal,
    requirement: &ReviewRequirement,
    credentials: &[Credential],
) -> ApiResult<()> {
    let approvers =
        proposal.record.approvals.iter().filter_map(|approval| holder(approval.actor.id, credentials));
    let count = approvers.filter(|approver| review(approver, proposal, requirement).is_ok()).count();
    let needed = usize::from(requirement.approvals);
    if count >= needed {
        return Ok(());
    }
    let lapsed = if count < proposal.record.approvals.len() {
        " An approval no longer counts once its member has left or may not edit there."
    } else {
        ""
    };
    let noun = if needed == 1 { "approval" } else { "approvals" };
    Err(Code::ApprovalsMissing.because(format!("This needs {needed} {noun}, and has {count}.{lapsed}")))
}
