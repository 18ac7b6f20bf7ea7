//! Holds a change back as a proposal, and applies it later through the same write path.

use burgee_core::{
    access::Principal,
    operations::rollouts,
    review::{
        Explanation, Proposal, ProposalContent, ProposalRecord, ProposalStatus, Proposed, Replay, rights,
    },
    selection::Selection,
};

use super::{
    prepared::{Prepared, Saved, load, prepare},
    transaction::{Author, Transaction},
};
use crate::{
    error::{ApiError, ApiResult, Code},
    model::{Comment, Credential, ExperimentRecord, Id, Place, Snapshot, Timestamp},
    runtime::{self, Runtime},
    store::{credentials, proposals},
};

const DEFAULT_LIFETIME_SECONDS: u32 = 7 * 24 * 60 * 60;

/// Stores `proposed`, which is `prepared`'s change. One with an `apply_at` starts to expire only then.
/// `replaced` is cancelled if it is still pending. Also gives the project with its environments.
pub async fn propose<T>(
    prepared: Prepared<T>,
    proposed: Proposed,
    apply_at: Option<Timestamp>,
    replaced: Option<Proposal>,
) -> ApiResult<(Proposal, Snapshot)> {
    let explanation = Explanation::new(&prepared.item_changes, prepared.findings().await?);
    let Prepared { runtime, author, read, checked, .. } = prepared;
    let snapshot = checked.into_project();
    let (now, lifetime) =
        (runtime::now(), runtime.setting("PROPOSAL_TTL_SECONDS").unwrap_or(DEFAULT_LIFETIME_SECONDS));
    let mut proposal = Proposal {
        id: author.request_id.unwrap_or_else(runtime::new_id),
        project_id: snapshot.project.id,
        status: ProposalStatus::Pending,
        revision: 0,
        record: ProposalRecord {
            comment: author.comment.clone(),
            apply_at,
            ..ProposalRecord::by(&author.principal)
        },
        content: ProposalContent { proposed, explanation },
        expires_at: apply_at.unwrap_or(now).plus_seconds(lifetime),
        created_at: now,
    };
    let mut transaction = saving(&author, "proposal.created", &mut proposal, &snapshot)?;
    transaction.statements.splice(0..0, read.guards(&snapshot.project));
    if let Some(mut old) = replaced.filter(|old| old.status == ProposalStatus::Pending) {
        let why = Comment::try_from("It was made again on a later state.".to_owned()).ok();
        old.settle(ProposalStatus::Cancelled, author.principal.actor(), why.clone(), now);
        let canceller = Author { comment: why, request_id: None, ..author };
        let cancellation = saving(&canceller, "proposal.cancelled", &mut old, &snapshot)?;
        transaction.audit.splice(0..0, cancellation.audit);
        transaction.statements.extend(cancellation.statements);
    }
    transaction.wakes_scheduler = apply_at.is_some();
    transaction.commit(&runtime).await?;
    Ok((proposal, snapshot))
}

/// Writes what has happened to a proposal, as `action`. It fails if someone else got to it first.
pub fn saving(
    author: &Author,
    action: &str,
    proposal: &mut Proposal,
    project: &Snapshot,
) -> ApiResult<Transaction> {
    proposal.record.required_approvals = proposal.requirement(&project.environments).approvals;
    let place = Place { env_id: proposal.content.proposed.only_environment(), ..project.project.place() };
    Ok(Transaction::new(author, action, &place, proposal.notes())
        .with(proposals::save(proposal, &project.environments)?))
}

/// All that it takes to tell whether these changes have drifted.
pub async fn present(
    runtime: &Runtime,
    project_id: Id,
    changes: &[&Proposed],
) -> ApiResult<(Snapshot, Vec<ExperimentRecord>)> {
    let snapshot = load(runtime, project_id, &Proposed::to_compare(changes.iter().copied())).await?.snapshot;
    Ok((snapshot, experiments_for(runtime, project_id, changes).await?))
}

async fn experiments_for(
    runtime: &Runtime,
    project_id: Id,
    changes: &[&Proposed],
) -> ApiResult<Vec<ExperimentRecord>> {
    if changes.iter().any(|proposed| proposed.has_experiments()) {
        return Ok(runtime.store().experiments_of_project(project_id).await?);
    }
    Ok(Vec::new())
}

/// The proposal's change on today's state, as `author`'s.
pub async fn replay(
    runtime: &Runtime,
    author: Author,
    proposal: &Proposal,
    allows_drift: bool,
) -> ApiResult<Prepared<()>> {
    let experiments = experiments_for(runtime, proposal.project_id, &[&proposal.content.proposed]).await?;
    let replay = Replay { proposal, experiments: &experiments, allows_drift };
    let prepared = prepare(runtime, author, proposal.project_id, None, replay).await?;
    prepared.authorize().await?;
    if !prepared.checked.change.rollouts.is_empty() {
        rollouts::require_room(runtime.store().live_rollout_count(proposal.project_id).await?)?;
    }
    Ok(prepared)
}

async fn members_and_tokens(runtime: &Runtime, project: &Snapshot) -> ApiResult<Vec<Credential>> {
    let Some(workspace_id) = project.project.workspace_id else { return Ok(Vec::new()) };
    Ok(runtime.store().workspace_credentials(workspace_id).await?)
}

/// With `may_bypass`, an admin applies it without the approvals that it lacks.
pub async fn apply(
    runtime: &Runtime,
    author: Author,
    proposal: &mut Proposal,
    may_bypass: bool,
) -> ApiResult<Saved<()>> {
    let prepared = replay(runtime, author.clone(), proposal, false).await?;
    let (project, requirement) = (&prepared.checked.after, prepared.requirement());
    if may_bypass {
        rights::bypass(&author.principal, proposal, &requirement)?;
        author
            .comment
            .as_ref()
            .ok_or_else(|| ApiError::invalid("comment", "is required to bypass review; say why"))?;
    }
    if requirement.approvals > 0 {
        let approved =
            rights::require_approvals(proposal, &requirement, &members_and_tokens(runtime, project).await?)
                .and_then(|()| {
                    rights::apply_early(&author.principal, proposal, &requirement, runtime::now())
                });
        proposal.record.was_bypassed = may_bypass && approved.is_err();
        if !may_bypass {
            approved?;
        }
    }
    commit(prepared, author, proposal, Transaction::default()).await
}

async fn commit(
    mut prepared: Prepared<()>,
    author: Author,
    proposal: &mut Proposal,
    guards: Transaction,
) -> ApiResult<Saved<()>> {
    proposal.settle(
        ProposalStatus::Applied,
        author.principal.actor(),
        author.comment.clone(),
        runtime::now(),
    );
    proposal.record.required_approvals = proposal.requirement(&prepared.checked.after.environments).approvals;
    let change = &mut prepared.checked.change;
    change.action =
        if proposal.record.was_bypassed { "proposal.bypassed" } else { "proposal.applied" }.into();
    change.notes.extend(proposal.notes());
    prepared.author =
        Author { comment: author.comment.or_else(|| proposal.record.comment.clone()), ..author };
    let settled = proposals::save(proposal, &prepared.checked.after.environments)?;
    prepared.commit(guards.with(settled)).await
}

/// Applies a proposal whose time has come, or records why that cannot be done, or that it has expired.
/// An error means "try again".
pub async fn apply_when_due(runtime: &Runtime, id: Id) -> ApiResult<()> {
    let now = runtime::now();
    let is_due = |proposal: &Proposal| {
        matches!(proposal.status, ProposalStatus::Pending | ProposalStatus::Expired)
            && proposal.record.apply_at.unwrap_or(proposal.expires_at) <= now
    };
    let Some(mut proposal) = runtime.store().proposal(id, now).await?.filter(is_due) else { return Ok(()) };
    let project = load(runtime, proposal.project_id, Selection::nothing().criteria()).await?.snapshot;
    if proposal.record.apply_at.is_none() {
        saving(&Author::system(), "proposal.expired", &mut proposal, &project)?.commit(runtime).await?;
        return Ok(());
    }
    let unsettled = proposal.record.clone();
    let reason = match apply_for_its_author(runtime, &mut proposal, &project).await {
        Err(error) if error.is_refusal() => error,
        result => return result,
    };
    // Whoever can read the proposal reads this, so it names nothing that the proposal does not.
    proposal.record = ProposalRecord { failure: Some(reason.most_discreet().error.clone()), ..unsettled };
    proposal.settle(ProposalStatus::Failed, Principal::System.actor(), None, now);
    saving(&Author::system(), "proposal.failed", &mut proposal, &project)?.commit(runtime).await?;
    Ok(())
}

async fn apply_for_its_author(
    runtime: &Runtime,
    proposal: &mut Proposal,
    project: &Snapshot,
) -> ApiResult<()> {
    proposal.require_pending()?;
    let mut credentials = members_and_tokens(runtime, project).await?;
    credentials.retain(|credential| credential.is_live(runtime::now()));
    let principal = rights::holder(proposal.record.proposer.id, &credentials).ok_or_else(|| {
        Code::Unauthorized
            .because("Its author has left the workspace, or their token has been revoked or has expired.")
    })?;
    let guards = Transaction::default().with(principal.credential().map(credentials::guard));
    let lost_right = |error: ApiError| match error.code {
        Code::InsufficientRole | Code::ScopeDenied => {
            error.within("Its author may no longer make this change")
        }
        _ => error,
    };
    let prepared = replay(runtime, Author { principal, ..Author::system() }, proposal, false)
        .await
        .map_err(lost_right)?;
    let mut requirement = prepared.requirement();
    requirement.approvals =
        requirement.approvals.max(proposal.requirement(&prepared.checked.after.environments).approvals);
    rights::require_approvals(proposal, &requirement, &credentials)?;
    commit(prepared, Author::system(), proposal, guards).await.map(drop)
}
