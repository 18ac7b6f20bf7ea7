//! The one evaluator: the order of a flag's steps, and its rules.

#![expect(clippy::inline_always, reason = "a chain of calls for each rule costs more than judging it does")]

mod conditions;
mod explain;
mod memo;
mod observer;
mod preview;
mod rollout;
pub mod trace;

use std::fmt::Write;

use memo::{KnownLeaves, Memo};
use observer::{Observer, Step, Unobserved};
use trace::RuleStatus;

use crate::{
    BUCKETS, Context, Facts, Flag, Outcome, Ruleset,
    condition::Seen,
    rule::{NamedHash, Unit},
    ruleset::plan::{CompiledRule, Extras, FALLBACK, Logic, OutcomeRow, Requirement, Serving, Split},
    util::Num,
};

/// One request's evaluation of any number of flags. It works out each field, segment,
/// prerequisite and mutex group once.
pub struct Evaluation<'r, 'c> {
    ruleset: &'r Ruleset,
    context: &'c Context<'c>,
    facts: Facts<'c>,
    fields: Memo<Seen<'c>>,
    leaves: KnownLeaves,
    segments: Memo<bool>,
    prerequisites: Memo<OutcomeRow>,
    mutex_winners: Memo<Option<usize>>,
    scratch: String,
}

impl<'r, 'c> Evaluation<'r, 'c> {
    #[inline]
    pub fn new(ruleset: &'r Ruleset, context: &'c Context<'c>, facts: Facts<'c>) -> Self {
        Self::with_leaves(ruleset, context, facts, KnownLeaves::new())
    }

    /// Gives the same results as [`Self::new`], and is quicker for a single flag.
    #[inline]
    pub fn for_one_flag(ruleset: &'r Ruleset, context: &'c Context<'c>, facts: Facts<'c>) -> Self {
        Self::with_leaves(ruleset, context, facts, KnownLeaves::disabled())
    }

    #[inline(always)]
    fn with_leaves(
        ruleset: &'r Ruleset,
        context: &'c Context<'c>,
        facts: Facts<'c>,
        leaves: KnownLeaves,
    ) -> Self {
        Self {
            ruleset,
            context,
            facts,
            fields: Memo::new(),
            leaves,
            segments: Memo::new(),
            prerequisites: Memo::new(),
            mutex_winners: Memo::new(),
            scratch: String::new(),
        }
    }

    /// `flag` must come from the ruleset that this evaluation was made with.
    #[inline]
    pub fn flag(&mut self, flag: &'r Flag) -> &'r Outcome {
        let row = flag.logic().map_or(FALLBACK, |logic| self.row(flag, logic));
        &self.ruleset.outcomes()[flag.first_outcome + row]
    }

    fn row(&mut self, flag: &Flag, logic: &Logic) -> OutcomeRow {
        if logic.is_prerequisite
            && let Some(known) = self.prerequisites.get(flag.index())
        {
            return known;
        }
        let row = self.decide(flag, logic, &mut Unobserved);
        if logic.is_prerequisite {
            self.prerequisites.insert(flag.index(), row);
        }
        row
    }

    #[inline(always)]
    fn decide<O: Observer>(&mut self, flag: &Flag, logic: &Logic, observer: &mut O) -> OutcomeRow {
        if let Some(extras) = &logic.extras
            && let Some(barred) = self.barred(flag, extras, observer)
        {
            return barred;
        }
        for (index, rule) in logic.rules.of(&self.ruleset.rules).iter().enumerate() {
            let applied = self.rule(rule, observer);
            observer.note(Step::Rule { index, status: applied.err().unwrap_or(RuleStatus::Applied) });
            if let Ok(row) = applied {
                return self.after_rollout(logic, row, observer);
            }
        }
        let Some(experiment) = logic.experiment() else {
            return self.after_rollout(logic, FALLBACK, observer);
        };
        let assigned = self.split(experiment, None, observer);
        observer.note(Step::Experiment);
        assigned.unwrap_or(FALLBACK)
    }

    /// The row for a flag that loses its mutex group or lacks a prerequisite.
    #[inline(never)]
    fn barred<O: Observer>(&mut self, flag: &Flag, extras: &Extras, observer: &mut O) -> Option<OutcomeRow> {
        if let Some(member) = &extras.mutex {
            let winner = self.mutex_winner(member.group);
            observer.note(Step::Mutex { group: member.group, winner });
            if winner != Some(flag.index()) {
                return Some(member.excluded);
            }
        }
        self.first_unmet(&extras.prerequisites, observer)
    }

    fn mutex_winner(&mut self, group: usize) -> Option<usize> {
        self.mutex_winners.get(group).unwrap_or_else(|| {
            let members = self.ruleset.mutex_groups[group].members.iter();
            let winner =
                self.context.key().and_then(|key| members.min_by_key(|(_, bucketer)| bucketer.hash(key)));
            self.mutex_winners.insert(group, winner.map(|&(index, _)| index))
        })
    }

    #[inline]
    fn first_unmet<O: Observer>(
        &mut self,
        prerequisites: &[Requirement],
        observer: &mut O,
    ) -> Option<OutcomeRow> {
        let mut unmet = None;
        for (position, needed) in prerequisites.iter().enumerate() {
            let outcome = needed.flag.map(|index| self.flag(&self.ruleset.flags()[index]));
            let met = outcome.is_some_and(|outcome| needed.is_met_by(outcome));
            observer.note(Step::Prerequisite { position, outcome: outcome.map(Outcome::index), met });
            if !met {
                unmet = Some(needed.unmet);
                if !O::THOROUGH {
                    break;
                }
            }
        }
        unmet
    }

    /// The row that the rule serves, or why it does not apply.
    #[inline(always)]
    fn rule<O: Observer>(&mut self, rule: &CompiledRule, observer: &mut O) -> Result<OutcomeRow, RuleStatus> {
        if !rule.enabled {
            return Err(RuleStatus::Disabled);
        }
        if !self.matches(rule.condition, observer) {
            return Err(RuleStatus::NotMatched);
        }
        let threshold = rule.share.threshold(self.facts.now_ms);
        let partial = threshold < BUCKETS;
        if partial {
            let bucket = match &rule.hash {
                None => self.unit(rule.bucket_by).map(|unit| rule.bucketer.bucket(unit)),
                Some(hash) => self.named_bucket(hash),
            };
            observer.note(Step::Share { threshold, bucket });
            if bucket.ok_or(RuleStatus::NoUnit)? >= threshold {
                return Err(RuleStatus::OutsideShare);
            }
        }
        match &rule.serve {
            Serving::Value { targeted, rollout } => Ok(if partial { *rollout } else { *targeted }),
            Serving::Split(split) => self.split(split, rule.bucket_by, observer).ok_or(RuleStatus::NoUnit),
        }
    }

    #[inline(always)]
    fn split<O: Observer>(
        &mut self,
        split: &Split,
        bucket_by: Option<usize>,
        observer: &mut O,
    ) -> Option<OutcomeRow> {
        let bucket = match &split.hash {
            None => split.bucketer.bucket(self.unit(bucket_by)?),
            Some(hash) => self.named_bucket(hash)?,
        };
        let arm = split.ends.of(&self.ruleset.arm_ends).partition_point(|&end| end <= bucket);
        observer.note(Step::Split { bucket, arm, row: split.first + arm });
        Some(split.first + arm)
    }

    /// Out of line, so that the other schemes add nothing to the native path.
    #[cold]
    #[inline(never)]
    fn named_bucket(&mut self, hash: &NamedHash) -> Option<u32> {
        self.named_unit(hash).map(|unit| hash.bucket(unit, &mut self.scratch)).or(hash.fallback_bucket)
    }

    fn named_unit(&mut self, hash: &NamedHash) -> Option<Unit<'c>> {
        if hash.by.is_empty() {
            return self.context.key().map(Unit::Text);
        }
        hash.by.iter().find_map(|&field| Unit::of(self.field(field)))
    }

    /// What is hashed: a non-empty string, or an integer's digits.
    #[inline(always)]
    fn unit(&mut self, bucket_by: Option<usize>) -> Option<&str> {
        match bucket_by {
            None => self.context.key(),
            Some(field) => self.unit_in(field),
        }
    }

    fn unit_in(&mut self, field: usize) -> Option<&str> {
        match self.field(field) {
            Seen::Text(text) if !text.is_empty() => Some(text),
            Seen::Number(int @ Num::Int(_)) => {
                self.scratch.clear();
                _ = write!(self.scratch, "{int}");
                Some(&self.scratch)
            }
            _ => None,
        }
    }
}
