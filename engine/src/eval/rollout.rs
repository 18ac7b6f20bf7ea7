//! A guarded rollout's two groups.

use super::{
    Evaluation,
    observer::{Observer, Step},
};
use crate::{
    BUCKETS, RolloutGroup,
    ruleset::plan::{CompiledRollout, FALLBACK, Logic, OutcomeRow},
};

/// Each group grows from the start of its own half of the buckets, so nobody changes group as the size rises.
fn group_of(bucket: u32, size: u32) -> Option<RolloutGroup> {
    let group = if bucket < BUCKETS / 2 { RolloutGroup::Treatment } else { RolloutGroup::Control };
    (bucket % (BUCKETS / 2) < size).then_some(group)
}

impl Evaluation<'_, '_> {
    /// `row` is what the rules alone give. The control group needs that anyway, and asking afterwards keeps
    /// the rollout out of the loop over the rules.
    #[inline(always)]
    pub(super) fn after_rollout<O: Observer>(
        &mut self,
        logic: &Logic,
        row: OutcomeRow,
        observer: &mut O,
    ) -> OutcomeRow {
        logic.rollout().map_or(row, |rollout| self.row_in_rollout(rollout, row, observer))
    }

    #[cold]
    #[inline(never)]
    fn row_in_rollout<O: Observer>(
        &mut self,
        rollout: &CompiledRollout,
        row: OutcomeRow,
        observer: &mut O,
    ) -> OutcomeRow {
        if row != FALLBACK && row < rollout.first_later_row {
            return row;
        }
        let rule = &rollout.rule;
        let is_matched = self.matches(rule.condition, observer);
        let bucket = self.context.key().filter(|_| is_matched).map(|key| rule.bucketer.bucket(key));
        let group = bucket.and_then(|bucket| group_of(bucket, rule.share.threshold(self.facts.now_ms)));
        observer.note(Step::Rollout { bucket, group });
        match group {
            Some(RolloutGroup::Treatment) => rollout.treatment,
            Some(RolloutGroup::Control) => row + rollout.control_offset,
            None => row,
        }
    }
}
