//! Counts of evaluations, as isolates report them and hubs store them. Every part can be merged.

use std::collections::BTreeMap;

use burgee_stats::Sketch;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

pub const HOUR_MS: i64 = 60 * 60 * 1_000;
pub const DAY_MS: i64 = 24 * HOUR_MS;
pub const KEPT_DAYS: u32 = 90;
const MAX_LABEL_BYTES: usize = 200;

/// The start of the UTC day that was `days_ago` before `now_ms`.
pub fn day_start(now_ms: i64, days_ago: u32) -> i64 {
    (now_ms / DAY_MS - i64::from(days_ago)) * DAY_MS
}

pub trait Merge: Default {
    fn absorb(&mut self, other: Self);
}

impl Merge for u64 {
    fn absorb(&mut self, other: Self) {
        *self += other;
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

/// Evaluations, by the [`label`] of the value served.
pub type ByValue = BTreeMap<String, u64>;

/// A string as itself and any other value as JSON. A long one is cut, and marked so that it stays distinct.
pub fn label(value_json: &str) -> String {
    let mut label: String = match value_json.as_bytes() {
        [b'"', ..] => serde_json::from_str(value_json).unwrap_or_default(),
        _ => value_json.into(),
    };
    if label.len() > MAX_LABEL_BYTES {
        label.truncate(label.floor_char_boundary(MAX_LABEL_BYTES));
        label = format!("{label}… #{:08x}", XxHash64::oneshot(0, value_json.as_bytes()) >> 32);
    }
    label
}

/// A set of flags that one request evaluates together. Its contexts are sketched once, not once per flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Group {
    All,
    Client,
}

impl Group {
    /// A group's members depend on the ruleset's version, so each version has its own sketch.
    pub fn sketch_key(self, version: u64) -> String {
        format!("{}@{version}", if self == Self::All { "all" } else { "client" })
    }

    pub fn of_sketch_key(key: &str) -> Option<(Self, u64)> {
        let (name, version) = key.split_once('@')?;
        Some((if name == "all" { Self::All } else { Self::Client }, version.parse().ok()?))
    }
}

/// The first and last ruleset version at which a flag was evaluated in a group.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Versions(pub u64, pub u64);

impl Default for Versions {
    fn default() -> Self {
        Self(u64::MAX, 0)
    }
}

impl Merge for Versions {
    fn absorb(&mut self, other: Self) {
        *self = Self(self.0.min(other.0), self.1.max(other.1));
    }
}

/// One flag's evaluations. A tuple, since a report holds one for every flag.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FlagTally(pub ByValue, pub BTreeMap<Group, Versions>);

impl Merge for FlagTally {
    fn absorb(&mut self, other: Self) {
        self.0.absorb(other.0);
        self.1.absorb(other.1);
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    /// By flag id.
    pub flags: BTreeMap<String, FlagTally>,
    /// Of hashed context keys: by flag id, or by [`Group::sketch_key`].
    pub sketches: BTreeMap<String, Sketch>,
}

impl Merge for Tally {
    fn absorb(&mut self, other: Self) {
        self.flags.absorb(other.flags);
        self.sketches.absorb(other.sketches);
    }
}

/// The people who were served one variant.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exposures {
    pub experiment_id: String,
    pub variant: String,
    pub people: Vec<u64>,
    /// When each of `people` was first served it. Isolates of release 0.1 leave this out.
    #[serde(default)]
    pub served_at_ms: Vec<i64>,
}

/// What one isolate counted in a few seconds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    /// Lets the hub ignore a report that is sent again because its answer was lost.
    pub id: String,
    pub is_repeat: bool,
    pub at_ms: i64,
    pub tally: Tally,
    pub exposures: Vec<Exposures>,
}

/// One flag in one environment.
#[derive(Default, Serialize, Deserialize)]
pub struct FlagHistory {
    /// By the day's start.
    pub days: BTreeMap<i64, ByValue>,
    pub last_day_evaluations: u64,
    pub last_day_contexts: Sketch,
}

/// One flag's line in an overview of all.
#[derive(Default, Serialize, Deserialize)]
pub struct FlagUsage {
    /// Evaluations on each day, oldest first.
    pub daily: Vec<u64>,
    /// Up to two of the values served, which is enough to tell one from several.
    pub values: Vec<String>,
}

impl Merge for FlagUsage {
    fn absorb(&mut self, other: Self) {
        self.daily.resize(self.daily.len().max(other.daily.len()), 0);
        self.daily.iter_mut().zip(other.daily).for_each(|(own, other)| *own += other);
        self.note_values(other.values);
    }
}

impl FlagUsage {
    pub fn note_values(&mut self, values: impl IntoIterator<Item = String>) {
        for value in values {
            if self.values.len() < 2 && !self.values.contains(&value) {
                self.values.push(value);
            }
        }
    }
}
