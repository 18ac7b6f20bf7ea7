//! FieldChanges of rules that wait for a member's approval.

use std::iter;

use burgee_core::{
    access::approval_not_supported,
    operations::proposals::{ApplyProposal, audited},
};
use burgee_engine::Packed;
use http::StatusCode;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::http::{Call, Json, Limit, Query, Route, Source, get, post};
use crate::{
    auth::{Need, may_change},
    error::{ApiError, ApiResult, Code},
    model::{
        Actor, Difference, FieldChanges, Id, ItemChange, Proposal, ProposalStatus, Role, Space, Timestamp,
    },
    runtime,
    store::{proposals, tenancy::Resource},
    write::Transaction,
};

const DEFAULT_LIFETIME_SECONDS: u32 = 7 * 24 * 60 * 60;

pub fn routes() -> Vec<Route> {
    vec![
        get("/api/v1/proposals", Need::Read, "List the proposals of an environment or a project", list)
            .located(&[
                (Source::OptionalQuery("envId"), Resource::Environment),
                (Source::OptionalQuery("projectId"), Resource::Project),
            ]),
        get("/api/v1/proposals/{proposalId}", Need::Read, "Get a proposal", show),
        post("/api/v1/proposals/{proposalId}/apply", Need::Member(Role::Editor), "Apply a proposal", apply)
            .may_fail_with(StatusCode::GONE),
        post(
            "/api/v1/proposals/{proposalId}/cancel",
            Need::Propose,
            "Cancel a proposal; a token only its own",
            cancel,
        )
        .may_fail_with(StatusCode::GONE),
    ]
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Proposal")]
pub struct ProposalView {
    id: Id,
    project_id: Id,
    env_id: Id,
    #[serde(rename = "type")]
    space: Space,
    item_id: Id,
    key: String,
    status: ProposalStatus,
    diff: Packed<FieldChanges>,
    /// The state has changed since, so this pending proposal can no longer be applied.
    drifted: bool,
    proposer: Actor,
    settled_by: Option<Actor>,
    settled_at: Option<Timestamp>,
    expires_at: Timestamp,
    created_at: Timestamp,
}

impl From<Proposal> for ProposalView {
    fn from(p: Proposal) -> Self {
        let rules = Difference::new(p.rules_before, p.rules_after);
        Self {
            id: p.id,
            project_id: p.project_id,
            env_id: p.env_id,
            space: p.space,
            item_id: p.item_id,
            key: p.key,
            status: p.status,
            diff: iter::once(("rules".into(), rules)).collect::<FieldChanges>().into(),
            drifted: p.status == ProposalStatus::Pending && p.current_revision != Some(p.base_revision),
            proposer: p.proposer,
            settled_by: p.settled_by,
            settled_at: p.settled_at,
            expires_at: p.expires_at,
            created_at: p.created_at,
        }
    }
}

/// A `Link` header leads to the next page.
#[derive(Deserialize, JsonSchema)]
struct ListQuery {
    status: Option<ProposalStatus>,
    /// 100 by default, 200 at most.
    #[serde(default)]
    limit: Limit,
    #[serde(default)]
    offset: u32,
}

/// Holds back a reviewed change to one state, if its rules are all that it changes.
pub async fn propose(call: &Call, change: ItemChange, base_revision: u64) -> ApiResult<ProposalView> {
    let mut changes = change.changes.unpack();
    let rules = changes.remove("rules").filter(|_| changes.is_empty());
    let Some(Difference { from: Value::Array(rules_before), to: Value::Array(rules_after), .. }) = rules
    else {
        return Err(approval_not_supported());
    };
    let now = runtime::now();
    let proposal = Proposal {
        id: runtime::new_id(),
        project_id: call.project_id()?,
        env_id: call.env_id()?,
        item_id: change.item_id,
        space: change.space,
        key: change.key,
        base_revision,
        current_revision: Some(base_revision),
        rules_before: rules_before.into(),
        rules_after: rules_after.into(),
        status: ProposalStatus::Pending,
        proposer: call.principal.actor(),
        settled_by: None,
        settled_at: None,
        expires_at: now
            .plus_seconds(call.runtime.setting("PROPOSAL_TTL_SECONDS").unwrap_or(DEFAULT_LIFETIME_SECONDS)),
        created_at: now,
    };
    call.transaction("proposal.created", audited(&proposal))
        .with([proposals::insert(&proposal)])
        .commit(&call.runtime)
        .await?;
    call.set_header("Location", format!("/api/v1/proposals/{}", proposal.id));
    Ok(proposal.into())
}

async fn load(call: &Call) -> ApiResult<Proposal> {
    let missing = || ApiError::not_found("The proposal");
    let id = call.parameter("proposalId").parse().map_err(|_| missing())?;
    call.store().proposal(id, runtime::now()).await?.ok_or_else(missing)
}

/// The proposal as it will be once the caller has settled it.
async fn settled(call: &Call, status: ProposalStatus) -> ApiResult<Proposal> {
    let proposal = load(call).await?;
    if proposal.status != ProposalStatus::Pending {
        return Err(
            Code::ProposalSettled.because(format!("This proposal is already {}.", proposal.status.as_str()))
        );
    }
    Ok(Proposal {
        status,
        settled_by: Some(call.principal.actor()),
        settled_at: Some(runtime::now()),
        ..proposal
    })
}

async fn list(call: &Call, Query(query): Query<ListQuery>) -> ApiResult<Json<Vec<ProposalView>>> {
    let filter = proposals::Filter {
        project_id: call.project_id()?,
        env_id: call.place.env_id.or(call.visibility().only_environment()),
        status: query.status,
        limit: query.limit.or(100, 200),
        offset: query.offset,
    };
    let page = call.store().proposals(&filter, runtime::now()).await?;
    if page.has_more {
        call.link_next("offset", u64::from(query.offset) + page.rows.len() as u64);
    }
    Ok(Json(call.visibility().filter(page.rows).into_iter().map(Into::into).collect()))
}

async fn show(call: &Call, (): ()) -> ApiResult<Json<ProposalView>> {
    Ok(Json(load(call).await?.into()))
}

/// Only tokens propose and only members apply, so nobody approves their own change.
async fn apply(call: &Call, (): ()) -> ApiResult<Json<ProposalView>> {
    let proposal = settled(call, ProposalStatus::Applied).await?;
    let prepared = call.prepare(ApplyProposal(&proposal)).await?;
    let saved = prepared.commit(Transaction::default().with(proposals::settle(&proposal))).await?;
    if let Some(environment) = saved.snapshot.environment(proposal.env_id) {
        call.set_ruleset_version(environment.version);
    }
    Ok(Json(proposal.into()))
}

async fn cancel(call: &Call, (): ()) -> ApiResult<Json<ProposalView>> {
    let proposal = settled(call, ProposalStatus::Cancelled).await?;
    may_change::proposal(&call.principal, &proposal.proposer)?;
    call.transaction("proposal.cancelled", audited(&proposal))
        .with(proposals::settle(&proposal))
        .commit(&call.runtime)
        .await?;
    Ok(Json(proposal.into()))
}
