//! The account of one flag's evaluation, shaped like the stored rules.

use std::{collections::VecDeque, ops::Not};

use serde::Serialize;
use serde_json::Value;

use crate::{Mismatch, Reason, RolloutGroup, Switch, util::Map};

/// How a flag came to its result. Steps after the deciding one are empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct Trace {
    /// The context's key.
    pub key: Option<String>,
    /// Why the flag could not be compiled.
    pub error: Option<String>,
    pub switched_off: Option<Switch>,
    pub mutex: Option<MutexTrace>,
    pub prerequisites: Vec<PrerequisiteTrace>,
    /// The rules that were tried, in order.
    pub rules: Vec<RuleTrace>,
    pub experiment: Option<ExperimentTrace>,
    /// Only where the context reached a guarded rollout.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rollout: Option<RolloutTrace>,
    /// Each segment that those rules consulted, directly or through another, once.
    pub segments: Vec<SegmentTrace>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct MutexTrace {
    pub group: String,
    pub won: bool,
    /// The winning flag's key. Null if the context has no key, or if it is redacted.
    pub winner: Option<String>,
    pub redacted: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct PrerequisiteTrace {
    pub key: String,
    pub met: bool,
    pub expected: Value,
    /// The variants that it asks for, if any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub variants: Vec<Option<String>>,
    #[serde(skip_serializing_if = "Not::not")]
    pub negate: bool,
    /// That flag's value. Null if it is archived, or redacted.
    pub seen: Value,
    /// That flag's variant, if variants are asked for and it is not redacted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen_variant: Option<String>,
    /// That flag's reason. Null if it is redacted.
    pub reason: Option<Reason>,
    pub redacted: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct RuleTrace {
    /// Its place in the stored rules.
    pub index: usize,
    pub status: RuleStatus,
    /// Null if the rule has no `if`, or is disabled.
    pub condition: Option<ConditionTrace>,
    /// Set if the rule matched and its share is below 100%.
    pub share: Option<ShareTrace>,
    pub split: Option<SplitTrace>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum RuleStatus {
    Applied,
    Disabled,
    NotMatched,
    OutsideShare,
    /// It matched, but the context has nothing to bucket by.
    NoUnit,
}

/// One node of a condition. Every part of a group is shown, even after the answer is known.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum ConditionTrace {
    And {
        matched: bool,
        parts: Vec<ConditionTrace>,
    },
    Or {
        matched: bool,
        parts: Vec<ConditionTrace>,
    },
    Not {
        matched: bool,
        part: Box<ConditionTrace>,
    },
    /// The trace's `segments` says why.
    Segment {
        matched: bool,
        key: String,
    },
    Leaf(LeafTrace),
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct LeafTrace {
    pub matched: bool,
    pub field: String,
    pub operator: String,
    /// The field's value, before any conversion. Null if it is missing; a long one is cut short with `…`.
    pub seen: Value,
    pub mismatch: Option<Mismatch>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct ShareTrace {
    /// What was hashed. Null if the context has no unit.
    pub unit: Option<String>,
    /// From 0 to 99,999.
    pub bucket: Option<u32>,
    /// Buckets below this are in: the percentage times 1,000.
    pub threshold: u32,
    /// The scheme, if the rule names its own hash.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<&'static str>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct SplitTrace {
    /// Null if the context has no unit, and the hash's `fallbackBucket` was used.
    pub unit: Option<String>,
    pub bucket: u32,
    /// The chosen arm's place in the split.
    pub index: usize,
    pub variant: String,
    /// The scheme, if the rule names its own hash.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<&'static str>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct ExperimentTrace {
    pub id: String,
    /// Null if the context has no key.
    pub split: Option<SplitTrace>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct RolloutTrace {
    pub id: String,
    /// Null if the rollout has no `if`.
    pub condition: Option<ConditionTrace>,
    /// Null if the context does not match, or has no key.
    pub bucket: Option<u32>,
    /// Null for someone in neither group.
    pub group: Option<RolloutGroup>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct SegmentTrace {
    pub key: String,
    pub member: bool,
    /// Null if it is redacted.
    pub because: Option<Membership>,
    /// The segment's rules that were tried.
    pub rules: Vec<RuleTrace>,
    pub redacted: bool,
}

/// What settled whether a context is in a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Membership {
    DenyList,
    AllowList,
    Rule,
    NoMatch,
}

impl Membership {
    pub fn is_member(self) -> bool {
        matches!(self, Self::AllowList | Self::Rule)
    }
}

impl Trace {
    /// Blanks what the trace tells of flags and segments that `may_see` refuses. What stays is what
    /// the flag's own rules and result give away: the keys they name, and whether each held.
    pub fn redact(&mut self, may_see: impl Fn(&str) -> bool) {
        if let Some(mutex) = self.mutex.as_mut().filter(|mutex| !mutex.won) {
            mutex.redacted |= mutex.winner.take_if(|winner| !may_see(winner)).is_some();
        }
        for prerequisite in self.prerequisites.iter_mut().filter(|prerequisite| !may_see(&prerequisite.key)) {
            prerequisite.seen = Value::Null;
            prerequisite.seen_variant = None;
            prerequisite.reason = None;
            prerequisite.redacted = true;
        }
        // Listing them afresh drops the segments that only a hidden one names.
        let mut unlisted: Map<_, _> =
            self.segments.drain(..).map(|segment| (segment.key.clone(), segment)).collect();
        let of_rollout = self.rollout.iter().flat_map(|rollout| &rollout.condition);
        let mut named = VecDeque::from(segments_named(conditions(&self.rules).chain(of_rollout)));
        while let Some(key) = named.pop_front() {
            let Some(mut segment) = unlisted.remove(&key) else { continue };
            if !may_see(&key) {
                segment = SegmentTrace { because: None, rules: Vec::new(), redacted: true, ..segment };
            }
            named.extend(segments_named(conditions(&segment.rules)));
            self.segments.push(segment);
        }
    }
}

fn conditions(rules: &[RuleTrace]) -> impl DoubleEndedIterator<Item = &ConditionTrace> {
    rules.iter().flat_map(|rule| &rule.condition)
}

fn segments_named<'a>(conditions: impl DoubleEndedIterator<Item = &'a ConditionTrace>) -> Vec<String> {
    let mut keys = Vec::new();
    let mut pending: Vec<_> = conditions.rev().collect();
    while let Some(node) = pending.pop() {
        match node {
            ConditionTrace::And { parts, .. } | ConditionTrace::Or { parts, .. } => {
                pending.extend(parts.iter().rev());
            }
            ConditionTrace::Not { part, .. } => pending.push(part),
            ConditionTrace::Segment { key, .. } => keys.push(key.clone()),
            ConditionTrace::Leaf(_) => {}
        }
    }
    keys
}
