//! Turns the evaluator's steps into a [`Trace`].

use serde_json::Value;

use super::{
    Evaluation,
    observer::Step,
    preview,
    trace::{
        ConditionTrace, ExperimentTrace, LeafTrace, MutexTrace, PrerequisiteTrace, RolloutTrace, RuleTrace,
        SegmentTrace, ShareTrace, SplitTrace, Trace,
    },
};
use crate::{
    Flag, Outcome, Reason, RolloutGroup,
    rule::NamedHash,
    ruleset::plan::{FALLBACK, Logic, Plan, Requirement, Serving},
    util::Set,
};

/// The parts reported so far, waiting for the group or rule that they belong to.
#[derive(Default)]
struct TraceParts {
    conditions: Vec<ConditionTrace>,
    share: Option<SharePart>,
    split: Option<SplitPart>,
    rules: Vec<RuleTrace>,
    /// The segments met, in order, and the same as a set.
    segments: Vec<usize>,
    segments_met: Set<usize>,
}

struct SharePart {
    threshold: u32,
    bucket: Option<u32>,
}

struct SplitPart {
    bucket: u32,
    arm: usize,
    outcome_index: usize,
}

impl TraceParts {
    fn take_conditions(&mut self, count: usize) -> Vec<ConditionTrace> {
        self.conditions.split_off(self.conditions.len().saturating_sub(count))
    }
}

impl<'r> Evaluation<'r, '_> {
    /// Evaluates as [`flag`](Self::flag) does, and says how.
    pub fn explain(&mut self, flag: &'r Flag) -> (&'r Outcome, Trace) {
        let mut trace = Trace { key: self.context.key().map(preview::of_text), ..Trace::default() };
        let mut row = FALLBACK;
        match &flag.plan {
            Plan::Constant => {}
            Plan::Off(switch) => trace.switched_off = Some(*switch),
            Plan::Broken(cause) => trace.error = Some(cause.to_string()),
            Plan::Dynamic(logic) => {
                let mut steps = Vec::new();
                row = self.decide(flag, logic, &mut steps);
                let mut parts = TraceParts::default();
                for step in steps {
                    self.record_flag_step(step, flag, logic, &mut parts, &mut trace);
                }
                trace.rules = std::mem::take(&mut parts.rules);
                trace.segments = self.segment_traces(&mut parts);
            }
        }
        (&self.ruleset.outcomes()[flag.first_outcome + row], trace)
    }

    fn record_flag_step(
        &mut self,
        step: Step,
        flag: &Flag,
        logic: &Logic,
        parts: &mut TraceParts,
        trace: &mut Trace,
    ) {
        let ruleset = self.ruleset;
        match step {
            Step::Mutex { group, winner } => {
                trace.mutex = Some(MutexTrace {
                    group: ruleset.mutex_groups[group].key.to_string(),
                    won: winner == Some(flag.index()),
                    winner: winner.map(|index| ruleset.flags()[index].key().into()),
                    redacted: false,
                });
            }
            Step::Prerequisite { position, outcome, met } => {
                let outcome = outcome.map(|index| &ruleset.outcomes()[index]);
                trace.prerequisites.push(prerequisite_trace(&logic.prerequisites()[position], outcome, met));
            }
            Step::Split { bucket, arm, row } => {
                parts.split = Some(SplitPart { bucket, arm, outcome_index: flag.first_outcome + row });
            }
            Step::Rule { index, status } => {
                let rule = &logic.rules.of(&ruleset.rules)[index];
                let share = self.share_trace(parts, rule.bucket_by, rule.hash.as_deref());
                let split = match &rule.serve {
                    Serving::Split(split) => self.split_trace(parts, rule.bucket_by, split.hash.as_deref()),
                    Serving::Value { .. } => None,
                };
                parts.rules.push(RuleTrace {
                    index,
                    status,
                    condition: parts.conditions.pop(),
                    share,
                    split,
                });
            }
            Step::Experiment => {
                let first_arm = logic.experiment().map(|split| flag.first_outcome + split.first);
                let id = first_arm.and_then(|index| ruleset.outcomes()[index].experiment_id());
                trace.experiment = id
                    .map(|id| ExperimentTrace { id: id.into(), split: self.split_trace(parts, None, None) });
            }
            Step::Rollout { bucket, group } => {
                let Some(rollout) = logic.rollout() else { return };
                if group == Some(RolloutGroup::Treatment) {
                    parts.rules.truncate(rollout.position);
                }
                let id = ruleset.outcomes()[flag.first_outcome + rollout.treatment].rule_id();
                trace.rollout = id.map(|id| RolloutTrace {
                    id: id.into(),
                    condition: parts.conditions.pop(),
                    bucket,
                    group,
                });
            }
            _ => self.record_condition_step(step, parts),
        }
    }

    fn unit_preview(&mut self, bucket_by: Option<usize>, hash: Option<&NamedHash>) -> Option<String> {
        let Some(hash) = hash else { return self.unit(bucket_by).map(preview::of_text) };
        let mut text = String::new();
        self.named_unit(hash)?.write(&mut text);
        Some(preview::of_text(&text))
    }

    fn share_trace(
        &mut self,
        parts: &mut TraceParts,
        bucket_by: Option<usize>,
        hash: Option<&NamedHash>,
    ) -> Option<ShareTrace> {
        let SharePart { threshold, bucket } = parts.share.take()?;
        let scheme = hash.map(NamedHash::scheme_name);
        Some(ShareTrace { unit: self.unit_preview(bucket_by, hash), bucket, threshold, scheme })
    }

    fn split_trace(
        &mut self,
        parts: &mut TraceParts,
        bucket_by: Option<usize>,
        hash: Option<&NamedHash>,
    ) -> Option<SplitTrace> {
        let SplitPart { bucket, arm, outcome_index } = parts.split.take()?;
        let variant = self.ruleset.outcomes()[outcome_index].variant()?.into();
        let scheme = hash.map(NamedHash::scheme_name);
        Some(SplitTrace { unit: self.unit_preview(bucket_by, hash), bucket, index: arm, variant, scheme })
    }

    fn record_condition_step(&mut self, step: Step, parts: &mut TraceParts) {
        let node = match step {
            Step::Share { threshold, bucket } => {
                parts.share = Some(SharePart { threshold, bucket });
                None
            }
            Step::Leaf { number } => Some(ConditionTrace::Leaf(self.leaf_trace(number))),
            Step::And { parts: count, matched } => {
                Some(ConditionTrace::And { matched, parts: parts.take_conditions(count) })
            }
            Step::Or { parts: count, matched } => {
                Some(ConditionTrace::Or { matched, parts: parts.take_conditions(count) })
            }
            Step::Not { matched } => {
                parts.conditions.pop().map(|part| ConditionTrace::Not { matched, part: part.into() })
            }
            Step::Segment { number, matched } => {
                if parts.segments_met.insert(number) {
                    parts.segments.push(number);
                }
                Some(ConditionTrace::Segment {
                    matched,
                    key: self.ruleset.terms.segment_keys[number].to_string(),
                })
            }
            _ => None,
        };
        parts.conditions.extend(node);
    }

    fn leaf_trace(&mut self, number: usize) -> LeafTrace {
        let terms = &self.ruleset.terms;
        let leaf = &terms.leaves[number];
        let seen = self.field(leaf.field);
        let mismatch = leaf.judge(seen, &mut self.scratch).err();
        LeafTrace {
            matched: mismatch.is_none(),
            field: terms.fields[leaf.field].label(),
            operator: leaf.operator.into(),
            seen: preview::of_value(seen),
            mismatch,
        }
    }

    /// Explaining a segment can meet further ones, which join the end of the list.
    fn segment_traces(&mut self, parts: &mut TraceParts) -> Vec<SegmentTrace> {
        let mut traces = Vec::new();
        while let Some(&number) = parts.segments.get(traces.len()) {
            let mut steps = Vec::new();
            let because = self.membership(number, &mut steps);
            let mut rules = Vec::new();
            for step in steps {
                if let Step::Rule { index, status } = step {
                    let share = self.ruleset.segments[number].rules[index].share.as_ref();
                    rules.push(RuleTrace {
                        index,
                        status,
                        condition: parts.conditions.pop(),
                        share: self.share_trace(parts, None, share.map(|(_, hash)| &**hash)),
                        split: None,
                    });
                } else {
                    self.record_condition_step(step, parts);
                }
            }
            let key = self.ruleset.terms.segment_keys[number].to_string();
            traces.push(SegmentTrace {
                key,
                member: because.is_member(),
                because: Some(because),
                rules,
                redacted: false,
            });
        }
        traces
    }
}

fn prerequisite_trace(needed: &Requirement, outcome: Option<&Outcome>, met: bool) -> PrerequisiteTrace {
    let value = |json: &str| serde_json::from_str::<Value>(json).unwrap_or_default();
    PrerequisiteTrace {
        key: needed.key.to_string(),
        met,
        expected: value(&needed.value_json),
        seen: outcome.map(|outcome| value(outcome.value_json())).unwrap_or_default(),
        variants: needed.variants.iter().map(|name| name.as_deref().map(String::from)).collect(),
        negate: needed.negate,
        seen_variant: outcome
            .filter(|_| !needed.variants.is_empty())
            .and_then(Outcome::variant)
            .map(String::from),
        reason: Some(outcome.map_or(Reason::NotFound, Outcome::reason)),
        redacted: false,
    }
}
