//! How a proposal is shown: by its own routes, and by any write that becomes one.

use burgee_core::{
    access::Visibility,
    review::{Approval, Explanation, Present, Proposal, ProposalContent, ProposalStatus},
};
use burgee_engine::Packed;
use schemars::JsonSchema;
use serde::Serialize;

use super::call::Call;
use crate::{
    error::{ApiResult, Code},
    model::{
        Actor, Comment, FieldChanges, FlagDefinition, Id, SegmentDefinition, Snapshot, Space, Timestamp,
    },
    write,
};

const WITHHELD: &str = "The details are withheld from a token for one environment.";

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Proposal")]
pub struct ProposalView {
    pub id: Id,
    project_id: Id,
    /// The one environment that it changes. Null if it changes a definition, or several.
    env_id: Option<Id>,
    /// Every environment that it concerns.
    env_ids: Vec<Id>,
    /// With `itemId` and `key`: the one flag or segment that it changes. Null if it changes several.
    #[serde(rename = "type")]
    space: Option<Space>,
    item_id: Option<Id>,
    key: Option<String>,
    /// Of every flag and segment that it changes.
    keys: Vec<String>,
    /// What the write that it holds would be called in the audit log.
    action: String,
    status: ProposalStatus,
    /// Where it changes one definition or one state. `changes` always has them all.
    diff: Packed<FieldChanges>,
    #[serde(flatten)]
    explanation: Explanation,
    /// Something that it changes has moved since, so this pending proposal can no longer be applied.
    drifted: bool,
    /// What has moved.
    drift: Vec<String>,
    proposer: Actor,
    /// Who made the token that proposed it. They cannot review it.
    token_maker_id: Option<Id>,
    comment: Option<Comment>,
    /// When it applies itself.
    apply_at: Option<Timestamp>,
    required_approvals: u8,
    /// The protected environments that it reaches. An approver must be an editor of them all.
    protected_env_ids: Vec<Id>,
    approvals: Vec<Approval>,
    settled_by: Option<Actor>,
    settled_at: Option<Timestamp>,
    /// What it was applied, rejected or cancelled with.
    settled_comment: Option<Comment>,
    /// An admin applied it without its approvals.
    bypassed: bool,
    /// Why it could not be applied at its time.
    failure: Option<String>,
    expires_at: Timestamp,
    created_at: Timestamp,
}

impl ProposalView {
    /// After a write that saw to it that nothing has drifted. It reads no more, so that a write which has
    /// committed cannot then fail.
    pub fn just_written(proposal: Proposal, snapshot: &Snapshot, visibility: Visibility<'_>) -> Self {
        let is_pending = proposal.status == ProposalStatus::Pending;
        let requirement = proposal.requirement(&snapshot.environments);
        let may_show_drift = proposal.may_show_drift(visibility);
        let keys = proposal.keys().into_iter().map(Into::into).collect();
        let Proposal { id, project_id, status, record, content, expires_at, created_at, .. } = proposal;
        let ProposalContent { proposed, mut explanation } = content;
        let item = proposed.only_item();
        let present_key = item.and_then(|item| match item.space {
            Space::Flag => Some(snapshot.by_id::<FlagDefinition>(item.item_id)?.key.as_str()),
            Space::Segment => Some(snapshot.by_id::<SegmentDefinition>(item.item_id)?.key.as_str()),
        });
        explanation.findings = explanation.findings.visible_to_reader(visibility);
        Self {
            id,
            project_id,
            env_id: proposed.only_environment(),
            env_ids: proposed.environments(&snapshot.environments),
            space: item.map(|item| item.space),
            item_id: item.map(|item| item.item_id),
            key: present_key.or(item.map(|item| item.key)).map(Into::into),
            keys,
            action: proposed.action().into(),
            status,
            diff: if let [only] = explanation.changes.as_slice() {
                only.changes.clone()
            } else {
                Packed::default()
            },
            explanation,
            drifted: false,
            drift: Vec::new(),
            proposer: record.proposer,
            token_maker_id: record.token_maker,
            comment: record.comment,
            apply_at: record.apply_at,
            required_approvals: if is_pending { requirement.approvals } else { record.required_approvals },
            protected_env_ids: requirement.environments,
            approvals: record.approvals,
            settled_by: record.settled_by,
            settled_at: record.settled_at,
            settled_comment: record.settled_comment,
            bypassed: record.was_bypassed,
            failure: record.failure.map(|reason| if may_show_drift { reason } else { WITHHELD.into() }),
            expires_at,
            created_at,
        }
    }

    /// Those of `proposals` that the caller may see, set beside the project as it now is.
    pub async fn all(call: &Call, mut proposals: Vec<Proposal>) -> ApiResult<Vec<Self>> {
        proposals.retain(|proposal| proposal.is_visible(call.visibility()));
        let is_compared =
            |p: &&Proposal| p.status == ProposalStatus::Pending || p.content.proposed.only_item().is_some();
        let compared: Vec<_> =
            proposals.iter().filter(is_compared).map(|proposal| &proposal.content.proposed).collect();
        let (snapshot, experiments) =
            write::proposals::present(&call.runtime, call.project_id()?, &compared).await?;
        let present = Present { snapshot: &snapshot, experiments: &experiments };
        let view = |proposal: Proposal| {
            let drift =
                if proposal.status == ProposalStatus::Pending { proposal.drift(present) } else { Vec::new() };
            let is_withheld = !drift.is_empty() && !proposal.may_show_drift(call.visibility());
            let drift = if is_withheld { vec![WITHHELD.into()] } else { drift };
            Self {
                drifted: !drift.is_empty(),
                drift,
                ..Self::just_written(proposal, &snapshot, call.visibility())
            }
        };
        Ok(proposals.into_iter().map(view).collect())
    }

    pub async fn one(call: &Call, proposal: Proposal) -> ApiResult<Self> {
        let hidden =
            || Code::ScopeDenied.because("This proposal changes something outside this token's limits.");
        Self::all(call, vec![proposal]).await?.pop().ok_or_else(hidden)
    }
}
