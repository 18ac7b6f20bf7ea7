//! Counts of evaluations, as they are reported and stored. Every part can be merged.

use std::collections::BTreeMap;

use burgee_engine::digest;
use burgee_stats::Sketch;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const MAX_LABEL_BYTES: usize = 200;
/// With the ending of a label that was cut.
pub(crate) const LONGEST_LABEL_BYTES: usize = MAX_LABEL_BYTES + "… #12345678".len();
/// With this many labels at their longest, a flag's counts still fit in one row of the hub.
const MAX_VALUES: usize = 1_000;
const OTHER_VALUES: &str = "(other values)";

/// Counts that add up to the same whatever the order.
pub trait Merge: Default {
    fn absorb(&mut self, other: Self);
}

impl Merge for u64 {
    fn absorb(&mut self, other: Self) {
        *self = self.saturating_add(other);
    }
}

impl Merge for Sketch {
    fn absorb(&mut self, other: Self) {
        self.merge(other);
    }
}

impl<K: Ord, V: Merge> Merge for BTreeMap<K, V> {
    fn absorb(&mut self, other: Self) {
        for (key, value) in other {
            self.entry(key).or_default().absorb(value);
        }
    }
}

/// Evaluations, by a label for the value served: a string as itself, and any other value as JSON.
pub type ByValue = BTreeMap<String, u64>;

/// Adds the rarest values up under one label, if there are too many.
pub fn limit_values(by_value: &mut ByValue) {
    if by_value.len() <= MAX_VALUES {
        return;
    }
    let mut commonest: Vec<_> = std::mem::take(by_value).into_iter().collect();
    commonest.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let rarest = commonest.split_off(MAX_VALUES - 1);
    by_value.extend(commonest);
    let others = by_value.entry(OTHER_VALUES.into()).or_default();
    for (_, count) in rarest {
        others.absorb(count);
    }
}

/// A long value is cut, and ends in a digest so that it stays distinct.
pub(crate) fn label(value_json: &str) -> String {
    let mut label: String = match value_json.as_bytes() {
        [b'"', ..] => serde_json::from_str(value_json).unwrap_or_default(),
        _ => value_json.into(),
    };
    if label.len() > MAX_LABEL_BYTES {
        label.truncate(label.floor_char_boundary(MAX_LABEL_BYTES));
        label = format!("{label}… #{:08x}", digest(0, value_json) >> 32);
    }
    label
}

/// The flags that one request for all flags evaluates. Its context is sketched once, not once for each flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FlagGroup {
    All,
    Client,
}

impl FlagGroup {
    /// A group's members depend on the ruleset's version, so each version has its own sketch.
    pub fn sketch_key(self, version: u64) -> String {
        format!("{}@{version}", if self == Self::All { "all" } else { "client" })
    }

    /// The group and version, or `None` for the key of a single flag's sketch.
    pub fn of_sketch_key(key: &str) -> Option<(Self, u64)> {
        let (name, version) = key.split_once('@')?;
        Some((if name == "all" { Self::All } else { Self::Client }, version.parse().ok()?))
    }
}

/// Ruleset versions, both ends included. The default holds none. Its JSON is `[first, last]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "[u64; 2]", into = "[u64; 2]")]
pub struct VersionRange {
    pub first: u64,
    pub last: u64,
}

impl VersionRange {
    pub fn only(version: u64) -> Self {
        Self { first: version, last: version }
    }

    pub fn contains(self, version: u64) -> bool {
        (self.first..=self.last).contains(&version)
    }
}

impl Default for VersionRange {
    fn default() -> Self {
        Self { first: u64::MAX, last: 0 }
    }
}

impl From<[u64; 2]> for VersionRange {
    fn from([first, last]: [u64; 2]) -> Self {
        Self { first, last }
    }
}

impl From<VersionRange> for [u64; 2] {
    fn from(range: VersionRange) -> Self {
        [range.first, range.last]
    }
}

impl Merge for VersionRange {
    fn absorb(&mut self, other: Self) {
        *self = Self { first: self.first.min(other.first), last: self.last.max(other.last) };
    }
}

/// One flag's evaluations. Its JSON is `[by_value, groups]`, since a report holds one for every flag.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FlagTally {
    pub by_value: ByValue,
    /// The versions at which it was evaluated in each group, which says whose sketches cover it.
    pub groups: BTreeMap<FlagGroup, VersionRange>,
}

impl Serialize for FlagTally {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.by_value, &self.groups).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for FlagTally {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (by_value, groups) = Deserialize::deserialize(deserializer)?;
        Ok(Self { by_value, groups })
    }
}

impl Merge for FlagTally {
    fn absorb(&mut self, other: Self) {
        self.by_value.absorb(other.by_value);
        self.groups.absorb(other.groups);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// By flag id.
    pub flags: BTreeMap<String, FlagTally>,
    /// Of hashed context keys: by flag id, or by [`FlagGroup::sketch_key`].
    pub sketches: BTreeMap<String, Sketch>,
}

impl Merge for Tally {
    fn absorb(&mut self, other: Self) {
        self.flags.absorb(other.flags);
        self.sketches.absorb(other.sketches);
    }
}
