//! Evaluates conditions and segments.

use super::{
    Evaluation,
    observer::{Observer, Step, Unobserved},
    trace::{Membership, RuleStatus},
};
use crate::condition::{CompiledCondition, Seen};

impl<'c> Evaluation<'_, 'c> {
    /// Kept apart from `group`, which recurses, so that a leaf costs no call.
    #[inline]
    pub(super) fn matches<O: Observer>(&mut self, condition: &CompiledCondition, observer: &mut O) -> bool {
        if let CompiledCondition::Leaf(number) = *condition {
            observer.note(Step::Leaf { number });
            return self.leaves.get(number).unwrap_or_else(|| self.judge(number));
        }
        self.group(condition, observer)
    }

    fn group<O: Observer>(&mut self, condition: &CompiledCondition, observer: &mut O) -> bool {
        let (matched, step) = match condition {
            CompiledCondition::Leaf(_) => return self.matches(condition, observer),
            CompiledCondition::And(parts) => {
                let matched = !self.any_is(false, parts, observer);
                (matched, Step::And { parts: parts.len(), matched })
            }
            CompiledCondition::Or(parts) => {
                let matched = self.any_is(true, parts, observer);
                (matched, Step::Or { parts: parts.len(), matched })
            }
            CompiledCondition::Not(inner) => {
                let matched = !self.matches(inner, observer);
                (matched, Step::Not { matched })
            }
            &CompiledCondition::Segment(number) => {
                let matched = self.segments.get(number).unwrap_or_else(|| {
                    let member = self.membership(number, &mut Unobserved).is_member();
                    self.segments.insert(number, member)
                });
                (matched, Step::Segment { number, matched })
            }
        };
        observer.note(step);
        matched
    }

    #[inline]
    fn any_is<O: Observer>(&mut self, wanted: bool, parts: &[CompiledCondition], observer: &mut O) -> bool {
        let mut found = false;
        for part in parts {
            found |= self.matches(part, observer) == wanted;
            if found && !O::THOROUGH {
                break;
            }
        }
        found
    }

    fn judge(&mut self, number: usize) -> bool {
        let leaf = &self.ruleset.terms.leaves[number];
        let matched = leaf.judge(self.field(leaf.field), &mut self.scratch).is_ok();
        self.leaves.insert(number, matched);
        matched
    }

    #[inline]
    pub(super) fn field(&mut self, number: usize) -> Seen<'c> {
        self.fields.get(number).unwrap_or_else(|| {
            self.fields.insert(number, self.ruleset.terms.fields[number].resolve(self.context, self.facts))
        })
    }

    pub(super) fn membership<O: Observer>(&mut self, number: usize, observer: &mut O) -> Membership {
        let segment = &self.ruleset.segments[number];
        match self.context.key() {
            Some(key) if segment.deny.contains(key) => return Membership::DenyList,
            Some(key) if segment.allow.contains(key) => return Membership::AllowList,
            _ => {}
        }
        for (index, rule) in segment.rules.iter().enumerate() {
            let status = if !rule.enabled {
                RuleStatus::Disabled
            } else if self.matches(&rule.condition, observer) {
                rule.share.as_ref().map_or(RuleStatus::Applied, |(threshold, hash)| {
                    let bucket = self.named_bucket(hash);
                    observer.note(Step::Share { threshold: *threshold, bucket });
                    match bucket {
                        None => RuleStatus::NoUnit,
                        Some(bucket) if bucket < *threshold => RuleStatus::Applied,
                        Some(_) => RuleStatus::OutsideShare,
                    }
                })
            } else {
                RuleStatus::NotMatched
            };
            observer.note(Step::Rule { index, status });
            if status == RuleStatus::Applied {
                return Membership::Rule;
            }
        }
        Membership::NoMatch
    }
}
