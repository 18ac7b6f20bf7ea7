//! Evaluates conditions and segments.

use super::{
    Evaluation,
    observer::{Observer, Step, Unobserved},
    trace::{Membership, RuleStatus},
};
use crate::condition::{CompiledCondition, GroupKind, Node, Seen};

impl<'c> Evaluation<'_, 'c> {
    #[inline(always)]
    pub(super) fn matches<O: Observer>(&mut self, condition: CompiledCondition, observer: &mut O) -> bool {
        condition.is_empty() || self.next_holds(&mut condition.of(&self.ruleset.terms.nodes), observer)
    }

    /// Judges the first of `nodes`, and moves past it and all below it. Only `group` recurses, so that a leaf
    /// costs no call.
    #[inline(always)]
    fn next_holds<O: Observer>(&mut self, nodes: &mut &[Node], observer: &mut O) -> bool {
        let node = nodes[0];
        *nodes = &nodes[1..];
        match node {
            Node::Leaf(number) => {
                let number = number as usize;
                observer.note(Step::Leaf { number });
                self.leaves.get(number).unwrap_or_else(|| self.judge(number))
            }
            Node::Segment(number) => self.is_in_segment(number as usize, observer),
            Node::Group { kind, size } => {
                let (below, rest) = nodes.split_at(size as usize);
                *nodes = rest;
                self.group(kind, below, observer)
            }
        }
    }

    fn group<O: Observer>(&mut self, kind: GroupKind, mut below: &[Node], observer: &mut O) -> bool {
        // One part that fails settles an `$and`, and one that holds settles the others.
        let settling = kind != GroupKind::And;
        let (mut is_settled, mut parts) = (false, 0);
        while !below.is_empty() && (!is_settled || O::THOROUGH) {
            is_settled |= self.next_holds(&mut below, observer) == settling;
            parts += 1;
        }
        let matched = is_settled == (kind == GroupKind::Or);
        observer.note(match kind {
            GroupKind::And => Step::And { parts, matched },
            GroupKind::Or => Step::Or { parts, matched },
            GroupKind::Not => Step::Not { matched },
        });
        matched
    }

    #[inline(never)]
    fn is_in_segment<O: Observer>(&mut self, number: usize, observer: &mut O) -> bool {
        let matched = self.segments.get(number).unwrap_or_else(|| {
            let member = self.membership(number, &mut Unobserved).is_member();
            self.segments.insert(number, member)
        });
        observer.note(Step::Segment { number, matched });
        matched
    }

    fn judge(&mut self, number: usize) -> bool {
        let leaf = &self.ruleset.terms.leaves[number];
        let matched = leaf.matches(self.field(leaf.field), &mut self.scratch);
        self.leaves.insert(number, matched);
        matched
    }

    #[inline(always)]
    pub(super) fn field(&mut self, number: usize) -> Seen<'c> {
        self.fields.get(number).unwrap_or_else(|| self.resolve(number))
    }

    #[inline(never)]
    fn resolve(&mut self, number: usize) -> Seen<'c> {
        self.fields.insert(number, self.ruleset.terms.fields[number].resolve(self.context, self.facts))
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
            } else if self.matches(rule.condition, observer) {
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
