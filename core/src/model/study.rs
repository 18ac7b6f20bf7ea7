//! A study is an experiment or a guarded rollout: groups of people, and what they did after they were served.

use std::collections::BTreeMap;

use burgee_serving::Merge;
use burgee_stats::Sample;
use serde::{Deserialize, Serialize};

/// Over the people of one group, for one metric.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MetricSums {
    pub sum: f64,
    pub squares: f64,
    /// The people whose total is not zero.
    pub active_people: u64,
}

impl MetricSums {
    /// Follows one person's total.
    pub(super) fn replace(&mut self, before: f64, after: f64) {
        self.sum += after - before;
        self.squares += (after - before) * (after + before);
        self.active_people =
            (self.active_people + u64::from(after != 0.0)).saturating_sub((before != 0.0).into());
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ArmTotals {
    pub exposures: u64,
    /// Of exposed people, once each.
    pub conversions: u64,
    pub anonymous_conversions: u64,
    /// By the metric's key.
    pub metrics: BTreeMap<String, MetricSums>,
}

/// The field names are stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StudyTotals {
    /// By variant or group.
    pub arms: BTreeMap<String, ArmTotals>,
    /// People who converted only before they were served a variant, if they ever were.
    pub unexposed_conversions: u64,
    /// See [`Converter::Unverified`](super::Converter::Unverified).
    pub unverified_conversions: u64,
    /// By the metric's key: the events that have come, from exposed people or not.
    pub events: BTreeMap<String, u64>,
    /// Someone has been left out for want of room.
    pub is_full: bool,
}

impl StudyTotals {
    pub fn people(&self, group: &str) -> u64 {
        self.arms.get(group).map_or(0, |arm| arm.exposures)
    }

    pub fn sums(&self, group: &str, metric: &str) -> MetricSums {
        self.arms.get(group).and_then(|arm| arm.metrics.get(metric)).copied().unwrap_or_default()
    }

    /// Each exposed person's capped total, which is zero for those with no event.
    pub fn sample(&self, group: &str, metric: &str) -> Sample {
        let MetricSums { sum, squares, .. } = self.sums(group, metric);
        Sample { people: self.people(group), sum, squares }
    }

    pub fn has_events(&self, metric: &str) -> bool {
        self.events.contains_key(metric)
    }

    /// The conversions that named nobody.
    pub fn without_people(mut self) -> Self {
        for arm in self.arms.values_mut() {
            *arm = ArmTotals { anonymous_conversions: arm.anonymous_conversions, ..ArmTotals::default() };
        }
        Self { unexposed_conversions: 0, ..self }
    }
}

impl Merge for MetricSums {
    fn absorb(&mut self, other: Self) {
        self.sum += other.sum;
        self.squares += other.squares;
        self.active_people += other.active_people;
    }
}

impl Merge for ArmTotals {
    fn absorb(&mut self, other: Self) {
        self.exposures += other.exposures;
        self.conversions += other.conversions;
        self.anonymous_conversions += other.anonymous_conversions;
        self.metrics.absorb(other.metrics);
    }
}

/// For the totals of different people.
impl Merge for StudyTotals {
    fn absorb(&mut self, other: Self) {
        self.arms.absorb(other.arms);
        self.unexposed_conversions += other.unexposed_conversions;
        self.unverified_conversions += other.unverified_conversions;
        self.events.absorb(other.events);
        self.is_full |= other.is_full;
    }
}

/// Totals as they stood at some times, by the time in milliseconds.
pub type TotalsHistory = BTreeMap<i64, StudyTotals>;

/// Adds up the histories of different people. Each stands still between its own times.
///
/// Gives at most `most` times, evenly chosen, and always the last.
pub fn merge_histories(parts: &[TotalsHistory], most: usize) -> TotalsHistory {
    let mut times: Vec<i64> = parts.iter().flat_map(BTreeMap::keys).copied().collect();
    times.sort_unstable();
    times.dedup();
    let at = |at_ms: i64| {
        let mut sum = StudyTotals::default();
        for (_, totals) in parts.iter().filter_map(|part| part.range(..=at_ms).next_back()) {
            sum.absorb(totals.clone());
        }
        (at_ms, sum)
    };
    let step = times.len().div_ceil(most).max(1);
    times.into_iter().rev().step_by(step).map(at).collect()
}
