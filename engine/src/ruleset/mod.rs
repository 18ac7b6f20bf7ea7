//! One environment's flags and segments, compiled.

mod changes;
mod compile;
mod link;
mod outcome;
pub(crate) mod plan;
mod reads;
mod wire;

use std::hash::BuildHasher;

pub use changes::ClockChange;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
pub use outcome::{Outcome, Reason};
pub use plan::Switch;
use plan::{CompiledRule, CompiledSegment, Logic, MutexGroup, Plan};
use serde::{Deserialize, Deserializer};

use crate::condition::{ConditionTerms, Field};

/// Compiled once, then shared by every request. Its JSON is
/// `{"flags": [FlagEntry…], "segments": [SegmentEntry…]}`.
#[derive(Debug, Default)]
pub struct Ruleset {
    flags: Vec<Flag>,
    /// Indexes into `flags`, so that finding one costs the same however many there are.
    by_key: HashTable<usize>,
    outcomes: Vec<Outcome>,
    reads_request_data: bool,
    pub(crate) rules: Vec<CompiledRule>,
    pub(crate) arm_ends: Vec<u32>,
    pub(crate) terms: ConditionTerms,
    /// By number. One that is missing or broken is empty here, and no working flag uses it.
    pub(crate) segments: Vec<CompiledSegment>,
    pub(crate) mutex_groups: Vec<MutexGroup>,
}

/// An active flag of a [`Ruleset`].
#[derive(Debug)]
pub struct Flag {
    id: Box<str>,
    key: Box<str>,
    index: usize,
    client_visible: bool,
    /// A hash of the published entry.
    digest: u64,
    pub(crate) first_outcome: usize,
    pub(crate) plan: Plan,
}

impl Ruleset {
    pub fn from_json(text: &str) -> Result<Self, serde_json::Error> {
        serde_json::from_str(text)
    }

    /// Sorted by key, without the archived.
    #[inline]
    pub fn flags(&self) -> &[Flag] {
        &self.flags
    }

    pub fn find(&self, key: &str) -> Option<&Flag> {
        self.by_key
            .find(key_hash(key), |&index| self.flags[index].key() == key)
            .map(|&index| &self.flags[index])
    }

    /// Every result that an evaluation can give, grouped by flag.
    #[inline]
    pub fn outcomes(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// Whether any rule reads a `$request.*` field. If not, there is no need to build a `Geo`.
    pub fn reads_request_data(&self) -> bool {
        self.reads_request_data
    }

    fn index(&mut self) {
        self.reads_request_data = self.terms.fields.iter().any(|field| matches!(field, Field::Request(_)));
        self.by_key = HashTable::with_capacity(self.flags.len());
        for flag in &self.flags {
            self.by_key
                .insert_unique(key_hash(flag.key()), flag.index, |&index| key_hash(self.flags[index].key()));
        }
    }
}

fn key_hash(key: &str) -> u64 {
    FixedState::default().hash_one(key)
}

/// Works only from JSON text held in memory, as with `serde_json::from_str`.
impl<'de> Deserialize<'de> for Ruleset {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let document = wire::BorrowedDocument::deserialize(deserializer)?;
        Ok(link::link(compile::compile(&document)))
    }
}

impl Flag {
    pub fn id(&self) -> &str {
        &self.id
    }

    #[inline]
    pub fn key(&self) -> &str {
        &self.key
    }

    #[inline]
    pub fn client_visible(&self) -> bool {
        self.client_visible
    }

    /// Its place in [`Ruleset::flags`].
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// Why it evaluates to `ERROR`, if it does.
    pub fn error(&self) -> Option<&str> {
        if let Plan::Broken(cause) = &self.plan { Some(cause) } else { None }
    }

    #[inline]
    pub(crate) fn logic(&self) -> Option<&Logic> {
        if let Plan::Dynamic(logic) = &self.plan { Some(logic) } else { None }
    }
}
