//! How a handler changes flags, segments and experiments. Every such write ends here, tried, proposed or saved.

use std::collections::BTreeSet;

use burgee_core::{
    access::{approval_not_supported, must_propose},
    operations::Operation,
    review::{Explanation, Findings, Proposal, Proposed, RuleChange},
    warnings::Warning,
};
use http::{StatusCode, header};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    call::Call,
    proposal_view::ProposalView,
    reply::{Halt, Reply, Writing},
};
use crate::{
    auth::Need,
    error::{ApiError, ApiResult},
    model::{Id, to_json},
    runtime,
    write::{self, Author, Prepared, Saved, Transaction},
};

/// What a dry run adds to a report.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Trial {
    #[serde(flatten)]
    pub findings: Findings,
    /// Above 0, saving it would make a proposal that needs this many.
    pub required_approvals: u8,
}

/// What a write would do. Nothing was saved.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "DryRun")]
pub struct DryRunReport {
    #[serde(rename = "dryRun")]
    is_dry_run: bool,
    #[serde(flatten)]
    explanation: Explanation,
    /// Above 0, saving it would make a proposal that needs this many.
    required_approvals: u8,
}

/// For a route with a report of its own.
pub struct Finished<T> {
    pub saved: Saved<T>,
    /// For a dry run, whose `saved` is only what would be.
    pub trial: Option<Trial>,
}

impl Call {
    pub async fn write<O: Operation>(&self, operation: O) -> Writing<Saved<O::Output>> {
        self.write_prepared(self.prepare(operation).await?, None).await
    }

    /// With `remade`, the change becomes a proposal that takes the place of that one.
    pub async fn write_prepared<T>(
        &self,
        prepared: Prepared<T>,
        remade: Option<Proposal>,
    ) -> Writing<Saved<T>> {
        if !self.write_query.dry_run.0 {
            return self.save_or_propose(prepared, remade).await;
        }
        let Trial { findings, required_approvals } = self.try_out(&prepared).await?;
        let explanation = Explanation::new(&prepared.item_changes, findings);
        let report = DryRunReport { is_dry_run: true, explanation, required_approvals };
        Err(Halt::Answered(Reply::Json(StatusCode::OK, to_json(&report))))
    }

    /// The same for a route whose own report also serves its dry run.
    pub async fn finish<T>(&self, prepared: Prepared<T>, dry_run: bool) -> Writing<Finished<T>> {
        if !dry_run {
            return Ok(Finished { saved: self.save_or_propose(prepared, None).await?, trial: None });
        }
        let trial = Some(self.try_out(&prepared).await?);
        Ok(Finished { saved: Saved { snapshot: prepared.checked.after, output: prepared.output }, trial })
    }

    /// Runs `operation` on the request's project, and saves nothing yet.
    pub async fn prepare<O: Operation>(&self, operation: O) -> Writing<Prepared<O::Output>> {
        let author = Author { request_id: self.request_id(operation.action()), ..self.author() };
        let is_repeat = self.is_repeat(author.request_id).await?;
        self.write_query.refuse_past(runtime::now())?;
        let if_match = self.header(header::IF_MATCH).filter(|_| !is_repeat);
        let mut prepared =
            write::prepare(&self.runtime, author, self.project_id()?, if_match, operation).await?;
        prepared.authorize().await?;
        if is_repeat {
            prepared.discard();
        }
        Ok(prepared)
    }

    /// A dry run shows what is there now, and so needs `read`.
    pub async fn try_out<T>(&self, prepared: &Prepared<T>) -> ApiResult<Trial> {
        if !self.visibility().can_read() {
            self.require(Need::Read, &self.place)?;
        }
        let findings = prepared.findings().await?.visible_to(self.visibility());
        Ok(Trial { findings, required_approvals: prepared.requirement().approvals })
    }

    async fn save_or_propose<T>(&self, prepared: Prepared<T>, remade: Option<Proposal>) -> Writing<Saved<T>> {
        let Some(proposed) = self.to_propose(&prepared, remade.is_some())? else {
            let warnings = prepared.warnings().await?;
            let saved = prepared.commit(Transaction::default()).await?;
            self.name_warnings(&warnings);
            return Ok(saved);
        };
        let earlier_time =
            remade.as_ref().and_then(|old| old.record.apply_at).filter(|at| runtime::now() < *at);
        let apply_at = self.write_query.apply_at().or(earlier_time);
        let (proposal, project) = write::proposals::propose(prepared, proposed, apply_at, remade).await?;
        self.name_warnings(&proposal.content.explanation.findings.warnings);
        Err(self.accepted(&ProposalView::just_written(proposal, &project, self.visibility())))
    }

    /// `None` if the change is to be saved at once.
    fn to_propose<T>(&self, prepared: &Prepared<T>, always_proposes: bool) -> ApiResult<Option<Proposed>> {
        let (change, query) = (&prepared.checked.change, &self.write_query);
        let is_asked = always_proposes || query.asks_for_proposal();
        if is_asked && self.route.need == Need::SwitchOff {
            self.require(Need::Write, &self.place)?;
        }
        if query.apply_at().is_some() && change.is_empty() {
            return Err(ApiError::invalid(
                "applyAt",
                "this changes nothing as things are now, so there is nothing to schedule",
            ));
        }
        if change.is_empty() {
            Ok(None)
        } else if !is_asked && must_propose(&self.principal, self.route.need) {
            let rules = RuleChange::of(change, &prepared.item_changes).ok_or_else(approval_not_supported)?;
            Ok(Some(Proposed::Rules(rules)))
        } else {
            Ok((is_asked || prepared.requirement().approvals > 0)
                .then(|| Proposed::Change(change.for_storage())))
        }
    }

    fn accepted(&self, proposal: &ProposalView) -> Halt {
        self.set_header("Location", format!("/api/v1/proposals/{}", proposal.id));
        Halt::Answered(Reply::Json(StatusCode::ACCEPTED, to_json(proposal)))
    }

    fn name_warnings(&self, warnings: &[Warning]) {
        let visible = warnings.iter().filter(|warning| self.visibility().sees(*warning));
        let codes: BTreeSet<_> = visible.map(|warning| warning.code.as_str()).collect();
        if !codes.is_empty() {
            self.set_header("X-Burgee-Warnings", codes.into_iter().collect::<Vec<_>>().join(", "));
        }
    }

    /// One that made a proposal is answered with that proposal again.
    async fn is_repeat(&self, request_id: Option<Id>) -> Writing<bool> {
        let Some(id) = request_id else { return Ok(false) };
        if !self.store().has_committed(id).await? {
            return Ok(false);
        }
        match self.store().proposal(id, runtime::now()).await? {
            Some(proposal) => Err(self.accepted(&ProposalView::one(self, proposal).await?)),
            None => Ok(true),
        }
    }

    /// The same for each repeat of a request with an `Idempotency-Key`.
    ///
    /// Any write can undo a later one if it is sent again, so a caller who may retry sends that header.
    fn request_id(&self, action: &str) -> Option<Id> {
        let key = self.header("Idempotency-Key").filter(|_| !self.write_query.dry_run.0)?;
        let subject = match self.flag_id() {
            Ok(flag_id) if !self.write_query.asks_for_proposal() => flag_id.to_string(),
            _ => to_json(&(self.place.project_id, &self.parameters, &self.query)),
        };
        Some(Id::derived_from_json(&(subject, self.principal.actor().id, action, key, &self.body)))
    }
}
