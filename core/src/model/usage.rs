//! Evaluation counts as a hub gives them back. What is reported to it is in `burgee-serving`.

use std::collections::BTreeMap;

use burgee_serving::{ByValue, Merge};
use burgee_stats::Sketch;
use serde::{Deserialize, Serialize};

pub const HOUR_MS: i64 = 60 * 60 * 1_000;
pub const DAY_MS: i64 = 24 * HOUR_MS;
pub const KEPT_DAYS: u32 = 90;

/// The start of the UTC day that was `days_ago` before `now_ms`.
pub fn day_start(now_ms: i64, days_ago: u32) -> i64 {
    (now_ms / DAY_MS - i64::from(days_ago)) * DAY_MS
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
