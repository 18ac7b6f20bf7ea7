use std::{collections::BTreeSet, fmt};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{drift::Present, findings::Explanation, proposed::Proposed, protection::ReviewRequirement};
use crate::{
    access::{Principal, Visibility},
    error::{ApiResult, Code},
    model::{Actor, Comment, Environment, FieldChanges, Id, Timestamp, noted},
};

/// Of a proposal's keys, how many its audit entries name.
const AUDITED_KEYS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ProposalStatus {
    /// It waits for approvals, for someone to apply it, or for its `applyAt`.
    Pending,
    Applied,
    Cancelled,
    /// Never stored: a pending proposal is expired from `expiresAt` on.
    Expired,
    Rejected,
    /// Its time came, and it could not be applied.
    Failed,
}

impl fmt::Display for ProposalStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pending => "pending",
            Self::Applied => "applied",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
            Self::Rejected => "rejected",
            Self::Failed => "failed",
        })
    }
}

/// One member's approval.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Approval {
    pub actor: Actor,
    pub comment: Option<Comment>,
    pub created_at: Timestamp,
}

/// Who did what to a proposal. The field names are stored.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProposalRecord {
    pub proposer: Actor,
    /// For a token: who made it.
    pub token_maker: Option<Id>,
    /// Its proposer is a token that changes nothing without a member.
    pub is_gated: bool,
    pub comment: Option<Comment>,
    pub apply_at: Option<Timestamp>,
    pub approvals: Vec<Approval>,
    /// How many it needed when it was last written.
    pub required_approvals: u8,
    /// The key of a flag that it switches on, and that someone has since asked to be off.
    pub overruled_for: Option<String>,
    pub settled_by: Option<Actor>,
    pub settled_at: Option<Timestamp>,
    /// The comment that it was applied, rejected or cancelled with.
    pub settled_comment: Option<Comment>,
    pub was_bypassed: bool,
    /// Why it failed.
    pub failure: Option<String>,
}

impl ProposalRecord {
    pub fn new(proposer: Actor, token_maker: Option<Id>, is_gated: bool) -> Self {
        Self {
            proposer,
            token_maker,
            is_gated,
            comment: None,
            apply_at: None,
            approvals: Vec::new(),
            required_approvals: 0,
            overruled_for: None,
            settled_by: None,
            settled_at: None,
            settled_comment: None,
            was_bypassed: false,
            failure: None,
        }
    }

    pub fn by(principal: &Principal) -> Self {
        Self::new(
            principal.actor(),
            principal.grant().and_then(|grant| grant.created_by),
            principal.needs_approval(),
        )
    }
}

/// What never changes in a proposal.
#[derive(Clone, Serialize, Deserialize)]
pub struct ProposalContent {
    pub proposed: Proposed,
    /// As it was when the change was proposed.
    pub explanation: Explanation,
}

/// A change that waits for approvals or for its time.
#[derive(Clone)]
pub struct Proposal {
    pub id: Id,
    pub project_id: Id,
    pub status: ProposalStatus,
    /// Rises with each write to it. 0 before the first.
    pub revision: u64,
    pub record: ProposalRecord,
    pub content: ProposalContent,
    pub expires_at: Timestamp,
    pub created_at: Timestamp,
}

impl Proposal {
    /// A caller sees a proposal only if they may see all that it changes.
    pub fn is_visible(&self, visibility: Visibility<'_>) -> bool {
        let proposed = &self.content.proposed;
        proposed.touched().iter().all(|part| visibility.sees(part))
            && (!proposed.changes_the_project() || visibility.only_environment().is_none())
    }

    /// What has moved since may be in any environment that it concerns, and so in one that the reader may not see.
    pub fn may_show_drift(&self, visibility: Visibility<'_>) -> bool {
        visibility.only_environment().is_none() || self.content.proposed.only_environment().is_some()
    }

    pub fn keys(&self) -> Vec<&str> {
        self.content
            .proposed
            .touched()
            .iter()
            .map(|part| part.key)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// Under the protection that the environments have now.
    pub fn requirement(&self, environments: &[Environment]) -> ReviewRequirement {
        let mut requirement = self.content.proposed.requirement(environments);
        // A member normally vouches for such a token's change by applying it. A scheduled one applies itself.
        if self.record.is_gated && self.record.apply_at.is_some() {
            requirement.approvals = requirement.approvals.max(1);
        }
        requirement
    }

    /// What has moved since it was proposed, in sentences.
    pub fn drift(&self, present: Present<'_>) -> Vec<String> {
        let overruled = self.record.overruled_for.iter();
        let overruled =
            overruled.map(|key| format!("The flag {key:?} was switched off after this was proposed."));
        overruled.chain(present.drift(&self.content.proposed)).collect()
    }

    pub fn require_unmoved(&self, present: Present<'_>) -> ApiResult<()> {
        let drift = self.drift(present);
        if drift.is_empty() {
            return Ok(());
        }
        Err(Code::ProposalDrift.because(format!(
            "This is no longer the change that was proposed. {} Propose it again on today's state.",
            drift.join(" ")
        )))
    }

    pub fn require_pending(&self) -> ApiResult<()> {
        match self.status {
            ProposalStatus::Pending => Ok(()),
            ProposalStatus::Failed => Err(Code::ProposalSettled.because("This proposal has already failed.")),
            status => Err(Code::ProposalSettled.because(format!("This proposal is already {status}."))),
        }
    }

    /// A second approval by the same member replaces their first. Gives whether it says anything new.
    pub fn approve(&mut self, approval: Approval) -> bool {
        let approvals = &mut self.record.approvals;
        let is_theirs = |earlier: &Approval| earlier.actor.id == approval.actor.id;
        if approvals.iter().any(|earlier| is_theirs(earlier) && earlier.comment == approval.comment) {
            return false;
        }
        approvals.retain(|earlier| !is_theirs(earlier));
        approvals.push(approval);
        true
    }

    pub fn settle(&mut self, status: ProposalStatus, by: Actor, comment: Option<Comment>, now: Timestamp) {
        self.status = status;
        (self.record.settled_by, self.record.settled_comment, self.record.settled_at) =
            (Some(by), comment, Some(now));
    }

    /// How the audit trail names it.
    pub fn notes(&self) -> FieldChanges {
        let (record, keys) = (&self.record, self.keys());
        let mut named = keys.iter().take(AUDITED_KEYS).copied().collect::<Vec<_>>().join(", ");
        if keys.len() > AUDITED_KEYS {
            named = format!("{named} and {} more", keys.len() - AUDITED_KEYS);
        }
        let approvers: Vec<_> = record.approvals.iter().map(|approval| &approval.actor.name).collect();
        noted(&json!({
            "proposalId": self.id,
            "proposer": record.proposer.name,
            "for": named,
            "applyAt": record.apply_at,
            "approvedBy": Some(approvers).filter(|names| !names.is_empty()),
            "reason": record.failure,
        }))
    }
}
