//! The compiled form that the evaluator walks.
//!
//! Rules, conditions, leaves and arms each lie in one array for the whole ruleset, in the order of the published
//! flags. That is key order, so evaluating every flag reads each array from start to end.

use serde::Serialize;

use crate::{
    Bucketer, Outcome, Reason,
    condition::CompiledCondition,
    rule::{CompiledSegmentRule, NamedHash, Share},
    util::{Span, TextSet},
};

/// An outcome's place among those of its own flag.
pub type OutcomeRow = usize;

/// What a flag gives when nothing else applies. A broken or disabled flag has no other row.
pub const FALLBACK: OutcomeRow = 0;

#[derive(Debug)]
pub enum Plan {
    /// On, and the same for everyone.
    Constant,
    Off(Switch),
    /// Holds the cause.
    Broken(Box<str>),
    Dynamic(Logic),
}

/// The switch that is off. When both are, the master.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Switch {
    Master,
    Environment,
}

#[derive(Debug)]
pub struct Logic {
    /// In the ruleset's `rules`.
    pub rules: Span,
    /// Most flags have none.
    pub extras: Option<Box<Extras>>,
    /// Another flag needs this one, so a request remembers its result.
    pub is_prerequisite: bool,
}

/// The steps before and after a flag's rules.
#[derive(Debug)]
pub struct Extras {
    pub mutex: Option<MutexMember>,
    pub prerequisites: Box<[Requirement]>,
    pub experiment: Option<Split>,
    pub rollout: Option<Box<CompiledRollout>>,
}

#[derive(Debug)]
pub struct CompiledRollout {
    /// Gives the condition, the hasher and the size of each group.
    pub rule: CompiledRule,
    /// How many rules come before it.
    pub position: usize,
    /// The rows of those rules end here.
    pub first_later_row: OutcomeRow,
    pub treatment: OutcomeRow,
    /// The control group has a copy of each of the flag's other rows, this far on.
    pub control_offset: usize,
}

#[derive(Debug)]
pub struct MutexMember {
    pub group: usize,
    pub bucketer: Bucketer,
    pub excluded: OutcomeRow,
}

#[derive(Debug)]
pub struct MutexGroup {
    pub key: Box<str>,
    /// The index and hasher of each member that is switched on, in key order.
    pub members: Vec<(usize, Bucketer)>,
}

#[derive(Debug)]
pub struct Requirement {
    pub key: Box<str>,
    /// Absent if the flag is archived or unknown.
    pub flag: Option<usize>,
    pub value_json: Box<str>,
    /// Compared with an outcome's `value_number`.
    pub value_number: u32,
    /// If there are any, the flag's variant must be one of them.
    pub variants: Box<[Option<Box<str>>]>,
    pub negate: bool,
    pub unmet: OutcomeRow,
}

#[derive(Debug)]
pub struct CompiledRule {
    pub enabled: bool,
    pub condition: CompiledCondition,
    pub share: Share,
    /// A field's number. Absent, the unit is the context key.
    pub bucket_by: Option<usize>,
    pub bucketer: Bucketer,
    /// Replaces `bucket_by` and `bucketer`.
    pub hash: Option<Box<NamedHash>>,
    pub serve: Serving,
}

#[derive(Debug)]
pub enum Serving {
    /// A ramp can give both reasons in its life; a fixed share's two rows are the same.
    Value {
        targeted: OutcomeRow,
        rollout: OutcomeRow,
    },
    Split(Split),
}

#[derive(Debug)]
pub struct Split {
    pub bucketer: Bucketer,
    /// Replaces `bucketer`, and the rule's `bucket_by`.
    pub hash: Option<Box<NamedHash>>,
    /// The running total of the weights, in the ruleset's `arm_ends`. The last is `BUCKETS`.
    pub ends: Span,
    /// The arms' rows follow one another from here.
    pub first: OutcomeRow,
}

#[derive(Debug, Default)]
pub struct CompiledSegment {
    pub allow: TextSet,
    pub deny: TextSet,
    pub rules: Box<[CompiledSegmentRule]>,
    /// A hash of the published entry.
    pub digest: u64,
}

impl Requirement {
    /// A broken flag meets none, negated or not.
    #[inline]
    pub fn is_met_by(&self, outcome: &Outcome) -> bool {
        let holds = outcome.value_number == Some(self.value_number)
            && (self.variants.is_empty()
                || self.variants.iter().any(|name| name.as_deref() == outcome.variant()));
        if self.negate { !holds && outcome.reason() != Reason::Error } else { holds }
    }
}

impl Logic {
    /// `rules` is the ruleset's array. A guarded rollout counts as one.
    pub fn enabled_rules<'r>(
        &'r self,
        rules: &'r [CompiledRule],
    ) -> impl Iterator<Item = &'r CompiledRule> + use<'r> {
        let rollout = self.rollout().map(|rollout| &rollout.rule);
        self.rules.of(rules).iter().filter(|rule| rule.enabled).chain(rollout)
    }

    pub fn mutex(&self) -> Option<&MutexMember> {
        self.extras.as_ref()?.mutex.as_ref()
    }

    pub fn prerequisites(&self) -> &[Requirement] {
        self.extras.as_ref().map_or(&[], |extras| &extras.prerequisites)
    }

    pub fn prerequisites_mut(&mut self) -> &mut [Requirement] {
        self.extras.as_mut().map_or(&mut [], |extras| &mut extras.prerequisites)
    }

    pub fn experiment(&self) -> Option<&Split> {
        self.extras.as_ref()?.experiment.as_ref()
    }

    #[inline]
    pub fn rollout(&self) -> Option<&CompiledRollout> {
        self.extras.as_ref()?.rollout.as_deref()
    }
}

impl CompiledSegment {
    pub fn enabled_conditions(&self) -> impl Iterator<Item = CompiledCondition> {
        self.rules.iter().filter(|rule| rule.enabled).map(|rule| rule.condition)
    }
}
