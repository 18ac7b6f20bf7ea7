//! Reading, reviewing and settling proposals. Any write makes one through `Call::write`.

use burgee_core::review::{Approval, Present, Proposal, ProposalStatus, rights};
use http::StatusCode;
use schemars::JsonSchema;
use serde::Deserialize;

use super::http::{
    Body, BoolParameter, Call, Json, Limit, NoContent, ProposalView, Query, Route, Source, Writing, get, post,
};
use crate::{
    auth::Need,
    error::{ApiError, ApiResult, Code},
    model::{Comment, Snapshot},
    runtime,
    store::{proposals::ProposalFilter, tenancy::Resource},
    write::{self, Author},
};

pub fn routes() -> Vec<Route> {
    let writes = [
        post("/api/v1/proposals/{proposalId}/approve", Need::Review, "Approve a proposal", approve),
        post(
            "/api/v1/proposals/{proposalId}/reject",
            Need::Review,
            "Reject a proposal, which ends it",
            reject,
        ),
        post("/api/v1/proposals/{proposalId}/apply", Need::Review, "Apply a proposal now", apply),
        post(
            "/api/v1/proposals/{proposalId}/cancel",
            Need::Cancel,
            "Cancel a proposal; a token only its own",
            cancel,
        )
        .showing_without_read(&["status"]),
        post(
            "/api/v1/proposals/{proposalId}/remake",
            Need::Review,
            "Propose its change again, on today's state",
            remake,
        ),
    ];
    let reads = [
        get("/api/v1/proposals", Need::Read, "List the proposals of an environment or a project", list)
            .located(&[
                (Source::OptionalQuery("envId"), Resource::Environment),
                (Source::OptionalQuery("projectId"), Resource::Project),
            ]),
        get("/api/v1/proposals/{proposalId}", Need::Read, "Get a proposal", show),
    ];
    reads.into_iter().chain(writes.map(|route| route.may_fail_with(StatusCode::GONE))).collect()
}

/// A `Link` header leads to the next page.
#[derive(Deserialize, JsonSchema)]
struct ProposalQuery {
    status: Option<ProposalStatus>,
    /// Only those that change this flag or segment.
    key: Option<String>,
    /// 100 by default, 200 at most.
    #[serde(default)]
    limit: Limit,
    #[serde(default)]
    offset: u32,
}

/// Other members are ignored.
#[derive(Deserialize, JsonSchema)]
struct DecisionComment {
    /// In place of `?comment=`.
    comment: Option<Comment>,
}

#[derive(Deserialize, JsonSchema)]
struct ApplyQuery {
    /// For an admin, with a comment: applies it without the approvals that it lacks.
    #[serde(default)]
    bypass: BoolParameter,
}

type OptionalComment = Option<Body<DecisionComment>>;

fn author(call: &Call, remark: OptionalComment) -> Author {
    let (author, comment) = (call.author(), remark.and_then(|Body(remark)| remark.comment?.unless_blank()));
    Author { comment: comment.or(author.comment), ..author }
}

async fn load(call: &Call) -> ApiResult<Proposal> {
    let missing = || ApiError::not_found("The proposal");
    let id = call.parameter("proposalId").parse().map_err(|_| missing())?;
    call.store().proposal(id, runtime::now()).await?.ok_or_else(missing)
}

async fn pending(call: &Call) -> ApiResult<Proposal> {
    let proposal = load(call).await?;
    proposal.require_pending().map(|()| proposal)
}

async fn save(
    call: &Call,
    author: &Author,
    action: &str,
    mut proposal: Proposal,
    project: &Snapshot,
) -> ApiResult<Json<ProposalView>> {
    write::proposals::saving(author, action, &mut proposal, project)?.commit(&call.runtime).await?;
    Ok(Json(ProposalView::just_written(proposal, project, call.visibility())))
}

async fn list(call: &Call, Query(query): Query<ProposalQuery>) -> ApiResult<Json<Vec<ProposalView>>> {
    query.key.as_deref().map_or(Ok(()), |key| call.require_for(call.route.need, key))?;
    let filter = ProposalFilter {
        project_id: call.project_id()?,
        env_id: call.place.env_id.or(call.visibility().only_environment()),
        key: query.key,
        status: query.status,
        limit: query.limit.or(100, 200),
        offset: query.offset,
    };
    let page = call.store().proposals(&filter, runtime::now()).await?;
    if page.has_more {
        call.link_next("offset", u64::from(query.offset) + page.rows.len() as u64);
    }
    ProposalView::all(call, page.rows).await.map(Json)
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<ProposalView>> {
    ProposalView::one(call, load(call).await?).await.map(Json)
}

async fn approve(call: &Call, remark: OptionalComment) -> ApiResult<Json<ProposalView>> {
    let (mut proposal, author) = (pending(call).await?, author(call, remark));
    let (snapshot, experiments) =
        write::proposals::present(&call.runtime, proposal.project_id, &[&proposal.content.proposed]).await?;
    rights::review(&call.principal, &proposal, &proposal.requirement(&snapshot.environments))?;
    proposal.require_unmoved(Present { snapshot: &snapshot, experiments: &experiments })?;
    let approval = Approval {
        actor: call.principal.actor(),
        comment: author.comment.clone(),
        created_at: runtime::now(),
    };
    if !proposal.approve(approval) {
        return Ok(Json(ProposalView::just_written(proposal, &snapshot, call.visibility())));
    }
    save(call, &author, "proposal.approved", proposal, &snapshot).await
}

async fn end(call: &Call, remark: OptionalComment, status: ProposalStatus) -> ApiResult<Json<ProposalView>> {
    let (mut proposal, author) = (pending(call).await?, author(call, remark));
    let (snapshot, _) =
        write::proposals::present(&call.runtime, proposal.project_id, &[&proposal.content.proposed]).await?;
    match status {
        ProposalStatus::Rejected => {
            rights::review(&call.principal, &proposal, &proposal.requirement(&snapshot.environments))?;
        }
        _ => rights::cancel(&call.principal, &proposal)?,
    }
    proposal.settle(status, call.principal.actor(), author.comment.clone(), runtime::now());
    save(call, &author, &format!("proposal.{status}"), proposal, &snapshot).await
}

async fn reject(call: &Call, remark: OptionalComment) -> ApiResult<Json<ProposalView>> {
    end(call, remark, ProposalStatus::Rejected).await
}

async fn cancel(call: &Call, remark: OptionalComment) -> ApiResult<Json<ProposalView>> {
    end(call, remark, ProposalStatus::Cancelled).await
}

async fn apply(
    call: &Call,
    (Query(query), remark): (Query<ApplyQuery>, OptionalComment),
) -> ApiResult<Json<ProposalView>> {
    let (mut proposal, author) = (pending(call).await?, author(call, remark));
    let saved = write::proposals::apply(&call.runtime, author, &mut proposal, query.bypass.0).await?;
    if let Some(environment) = call.place.env_id.and_then(|id| saved.snapshot.environment(id)) {
        call.set_ruleset_version(environment.version);
    }
    Ok(Json(ProposalView::just_written(proposal, &saved.snapshot, call.visibility())))
}

/// It keeps the old one's time and comment, unless it is given others. The answer is 204 if today's state already has all that it asked for.
async fn remake(call: &Call, (): ()) -> Writing<NoContent> {
    let proposal = load(call).await?;
    if proposal.status == ProposalStatus::Applied {
        return Err(Code::ProposalSettled.because("This proposal is already applied.").into());
    }
    call.write_query.refuse_past(runtime::now())?;
    let author = call.author();
    let author = Author { comment: author.comment.or_else(|| proposal.record.comment.clone()), ..author };
    let prepared = write::proposals::replay(&call.runtime, author, &proposal, true).await?;
    call.write_prepared(prepared, Some(proposal)).await.map(|_| NoContent)
}
