//! The compiled form that the evaluator walks. A `Row` counts from its flag's first outcome.

use crate::{
    Bucketer, Outcome, Reason, Switch,
    condition::Condition,
    rule::{NamedHash, SegmentRule, Share},
    util::TextSet,
};

pub type Row = usize;

/// What a flag gives when nothing else applies. A broken or disabled flag has no other row.
pub const FALLBACK: Row = 0;

#[derive(Debug)]
pub enum Plan {
    /// On, and the same for everyone.
    Constant,
    Off(Switch),
    /// Holds the cause.
    Broken(Box<str>),
    Dynamic(Box<Logic>),
}

#[derive(Debug)]
pub struct Logic {
    pub mutex: Option<MutexSeat>,
    pub prerequisites: Box<[Requirement]>,
    pub rules: Box<[Rule]>,
    pub experiment: Option<Split>,
    /// Another flag needs this one, so a request remembers its result.
    pub is_prerequisite: bool,
}

#[derive(Debug)]
pub struct MutexSeat {
    pub group: usize,
    pub bucketer: Bucketer,
    pub excluded: Row,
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
    pub value_number: usize,
    /// If there are any, the flag's variant must be one of them.
    pub variants: Box<[Option<Box<str>>]>,
    pub negate: bool,
    pub unmet: Row,
}

#[derive(Debug)]
pub struct Rule {
    pub enabled: bool,
    pub condition: Option<Condition>,
    pub share: Share,
    /// A field's number. Absent, the unit is the context key.
    pub bucket_by: Option<usize>,
    pub bucketer: Bucketer,
    /// Replaces `bucket_by` and `bucketer`.
    pub hash: Option<Box<NamedHash>>,
    pub serve: Serve,
}

#[derive(Debug)]
pub enum Serve {
    /// A ramp can give both reasons in its life; a fixed share's two rows are the same.
    Value {
        targeted: Row,
        rollout: Row,
    },
    Split(Split),
}

#[derive(Debug)]
pub struct Split {
    pub bucketer: Bucketer,
    /// Replaces `bucketer`, and the rule's `bucket_by`.
    pub hash: Option<Box<NamedHash>>,
    /// The running total of the weights. The last is `BUCKETS`.
    pub ends: Box<[u32]>,
    /// The arms' rows follow one another from here.
    pub first: Row,
}

#[derive(Debug, Default)]
pub struct Segment {
    pub allow: TextSet,
    pub deny: TextSet,
    pub rules: Box<[SegmentRule]>,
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
    pub fn enabled_rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(|rule| rule.enabled)
    }
}

impl Segment {
    pub fn enabled_conditions(&self) -> impl Iterator<Item = &Condition> {
        self.rules.iter().filter(|rule| rule.enabled).map(|rule| &rule.condition)
    }
}
