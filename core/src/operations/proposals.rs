//! Applies a change of rules that waited for a member's approval.

use serde_json::json;

use super::Operation;
use crate::{
    change::Draft,
    error::{ApiResult, Code},
    model::{FieldChanges, FlagDefinition, ItemKind, ItemRef, Proposal, SegmentDefinition, Space, noted},
    selection::{ChosenStates, Selection},
};

pub struct ApplyProposal<'a>(pub &'a Proposal);

/// How the audit trail names a proposal.
pub fn audited(proposal: &Proposal) -> FieldChanges {
    noted(&json!({ "proposalId": proposal.id, "proposer": proposal.proposer.name, "for": proposal.key }))
}

impl ApplyProposal<'_> {
    fn edit<D: ItemKind>(
        &self,
        draft: &mut Draft<ChosenStates>,
        edit: impl FnOnce(&mut D::Setting),
    ) -> ApiResult<()> {
        let Proposal { item_id, env_id, base_revision, .. } = *self.0;
        let item = draft.snapshot().by_id::<D>(item_id).cloned();
        let is_unmoved = |item: &std::rc::Rc<crate::model::Item<D>>| {
            item.states.get(&env_id).is_some_and(|state| state.revision == base_revision)
        };
        let Some(item) = item.filter(is_unmoved) else {
            return Err(Code::ProposalDrift
                .because("The state has changed since this was proposed. Cancel it and propose again."));
        };
        let mut setting = draft.setting::<D>(&item.key, env_id)?;
        edit(&mut setting);
        draft.set::<D>(&item.key, env_id, setting)
    }
}

impl Operation for ApplyProposal<'_> {
    type Scope = ChosenStates;
    type Output = ();

    fn action(&self) -> &'static str {
        "proposal.applied"
    }

    fn selection(&self) -> Selection<ChosenStates> {
        let mentions = ItemRef::segments_in(&self.0.rules_after);
        Selection::ids(vec![self.0.item_id]).linking(mentions).states_in(&[self.0.env_id])
    }

    fn run(self, draft: &mut Draft<ChosenStates>) -> ApiResult<()> {
        draft.note(audited(self.0));
        let rules = self.0.rules_after.clone();
        match self.0.space {
            Space::Flag => self.edit::<FlagDefinition>(draft, |setting| setting.state.rules = rules),
            Space::Segment => self.edit::<SegmentDefinition>(draft, |setting| setting.rules = rules),
        }
    }
}
