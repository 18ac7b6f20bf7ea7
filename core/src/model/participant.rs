//! One person in one study, and which of the things that they did are credited to their group.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::StudyTotals;

/// For each metric, the moments that are kept apart while they wait for an exposure.
const WAITING_MOMENTS: usize = 50;
/// Most people have fewer events than this, and then their ids need no rows of their own.
const HELD_EVENT_IDS: usize = 32;

/// By the metric's key: see [`Metric::bound`](super::Metric::bound).
pub type Bounds = BTreeMap<String, Option<f64>>;

/// The bits of [`burgee_serving::person`], as SQLite's integers hold them.
pub type Person = i64;

/// What one event adds to one metric of one study. It is stored as an array, while it waits to be added.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "EventFields", into = "EventFields")]
pub struct MetricEvent {
    pub person: Person,
    /// Its key.
    pub metric: String,
    pub amount: f64,
    pub at_ms: i64,
    /// A hash of its id, its metric and its person.
    pub id: Option<i64>,
}

type EventFields = (Person, String, f64, i64, Option<i64>);

impl From<EventFields> for MetricEvent {
    fn from((person, metric, amount, at_ms, id): EventFields) -> Self {
        Self { person, metric, amount, at_ms, id }
    }
}

impl From<MetricEvent> for EventFields {
    fn from(MetricEvent { person, metric, amount, at_ms, id }: MetricEvent) -> Self {
        (person, metric, amount, at_ms, id)
    }
}

/// Who converted.
#[derive(Clone, Serialize, Deserialize)]
pub enum Converter {
    Person(u64),
    /// Nobody in particular, said by a secret credential to have had this variant.
    Anonymous(String),
    /// The same from a client key. That is public, so anyone could send any number of these.
    Unverified,
}

/// The times are when things happened, so the order in which they are reported makes no difference.
///
/// There are millions of these, so they are stored under short names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Participant {
    /// The first that they were served.
    #[serde(rename = "v", skip_serializing_if = "Option::is_none")]
    variant: Option<String>,
    /// Their earliest exposure.
    #[serde(rename = "e", skip_serializing_if = "Option::is_none")]
    exposed_at_ms: Option<i64>,
    /// Their latest conversion, until one is credited.
    #[serde(rename = "c", skip_serializing_if = "Option::is_none")]
    converted_at_ms: Option<i64>,
    /// By the metric's key, before its cap.
    #[serde(rename = "t", skip_serializing_if = "BTreeMap::is_empty")]
    totals: BTreeMap<String, f64>,
    /// By the metric's key, oldest first. These count if an earlier exposure is yet reported.
    #[serde(rename = "w", skip_serializing_if = "BTreeMap::is_empty")]
    waiting: BTreeMap<String, Vec<Moment>>,
    /// The hashes of their first events' ids.
    #[serde(rename = "i", skip_serializing_if = "Vec::is_empty")]
    event_ids: Vec<i64>,
}

/// A time in milliseconds, and the amount of what happened then.
type Moment = (i64, f64);

/// Past the limit, the two closest moments become one at the earlier time, so nothing counts that should not.
fn add_moment(moments: &mut Vec<Moment>, (at_ms, amount): Moment) {
    match moments.binary_search_by_key(&at_ms, |&(known_ms, _)| known_ms) {
        Ok(index) => moments[index].1 += amount,
        Err(index) => moments.insert(index, (at_ms, amount)),
    }
    if moments.len() > WAITING_MOMENTS
        && let Some(later) = (1..moments.len()).min_by_key(|&later| moments[later].0 - moments[later - 1].0)
    {
        let (_, amount) = moments.remove(later);
        moments[later - 1].1 += amount;
    }
}

impl Participant {
    pub fn expose(&mut self, variant: &str, at_ms: i64) {
        self.variant.get_or_insert_with(|| variant.into());
        self.exposed_at_ms = Some(self.exposed_at_ms.map_or(at_ms, |known| known.min(at_ms)));
        for (metric, moments) in std::mem::take(&mut self.waiting) {
            for (at_ms, amount) in moments {
                self.measure(&metric, amount, at_ms);
            }
        }
    }

    /// Takes an event that adds `amount` to a metric.
    pub fn measure(&mut self, metric: &str, amount: f64, at_ms: i64) {
        if self.exposed_at_ms.is_some_and(|exposed_at_ms| exposed_at_ms <= at_ms) {
            *self.totals.entry(metric.into()).or_default() += amount;
        } else {
            add_moment(self.waiting.entry(metric.into()).or_default(), (at_ms, amount));
        }
    }

    /// Gives whether the id is new, or `None` if there is no room for it here and it must be looked up elsewhere.
    pub fn note_event_id(&mut self, id: i64) -> Option<bool> {
        if self.event_ids.contains(&id) {
            return Some(false);
        }
        (self.event_ids.len() < HELD_EVENT_IDS).then(|| {
            self.event_ids.push(id);
            true
        })
    }

    pub fn convert(&mut self, at_ms: i64) {
        if !self.is_credited() {
            self.converted_at_ms = self.converted_at_ms.max(Some(at_ms));
        }
    }

    /// A variant cannot have caused what happened before it was served.
    fn is_credited(&self) -> bool {
        self.exposed_at_ms.zip(self.converted_at_ms).is_some_and(|(exposed, converted)| exposed <= converted)
    }

    fn has_uncredited_conversion(&self) -> bool {
        self.converted_at_ms.is_some() && !self.is_credited()
    }
}

impl StudyTotals {
    /// Follows one person from `before` to `after`. Neither an exposure nor a credit is ever taken back.
    pub fn update(&mut self, before: &Participant, after: &Participant, bounds: &Bounds) {
        self.unexposed_conversions = (self.unexposed_conversions
            + u64::from(after.has_uncredited_conversion()))
        .saturating_sub(before.has_uncredited_conversion().into());
        if let Some(variant) = &after.variant {
            let arm = self.arms.entry(variant.clone()).or_default();
            arm.exposures += u64::from(before.variant.is_none());
            arm.conversions += u64::from(after.is_credited() && !before.is_credited());
            for (metric, &total) in &after.totals {
                let bound = bounds.get(metric).copied().flatten().unwrap_or(f64::INFINITY);
                let [old, new] = [before.totals.get(metric).copied().unwrap_or(0.0), total]
                    .map(|total| total.min(bound).max(-bound));
                arm.metrics.entry(metric.clone()).or_default().replace(old, new);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::MetricSums;

    #[derive(Clone, Copy, Debug)]
    enum Event {
        Exposure(i64),
        Conversion(i64),
    }
    use Event::{Conversion, Exposure};

    /// Exposures, credited conversions and uncredited ones.
    fn totals_after(events: impl Iterator<Item = Event>) -> [u64; 3] {
        let (mut totals, mut person) = (StudyTotals::default(), Participant::default());
        for event in events {
            let before = person.clone();
            match event {
                Exposure(at_ms) => person.expose("new", at_ms),
                Conversion(at_ms) => person.convert(at_ms),
            }
            totals.update(&before, &person, &Bounds::new());
        }
        let arm = totals.arms.get("new").cloned().unwrap_or_default();
        [arm.exposures, arm.conversions, totals.unexposed_conversions]
    }

    #[test]
    fn events_from_the_earliest_exposure_on_count_up_to_the_cap_in_any_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bounds = Bounds::from([("revenue".into(), Some(40.0))]);
        for _ in 0..500 {
            // A time, and an event's value or none for an exposure.
            let mut reports: Vec<(i64, Option<i32>)> = (0..rng.usize(..30))
                .map(|_| (rng.i64(0..20), (rng.u8(..8) > 0).then(|| rng.i32(-5..15))))
                .collect();
            reports.push((rng.i64(0..20), None));
            rng.shuffle(&mut reports);
            let (mut totals, mut person) = (StudyTotals::default(), Participant::default());
            for &(at_ms, value) in &reports {
                let before = person.clone();
                match value {
                    Some(value) => person.measure("revenue", value.into(), at_ms),
                    None => person.expose("new", at_ms),
                }
                totals.update(&before, &person, &bounds);
                person = serde_json::from_str(&serde_json::to_string(&person).unwrap()).unwrap();
            }
            let exposed_at =
                reports.iter().filter(|(_, value)| value.is_none()).map(|(at, _)| *at).min().unwrap();
            let total: i32 =
                reports.iter().filter(|(at, _)| *at >= exposed_at).filter_map(|(_, value)| *value).sum();
            let capped = f64::from(total.clamp(-40, 40));
            let expected =
                MetricSums { sum: capped, squares: capped * capped, active_people: (total != 0).into() };
            assert_eq!(totals.sums("new", "revenue"), expected, "{reports:?}");
        }
    }

    #[test]
    fn a_long_wait_for_an_exposure_takes_bounded_room_and_keeps_a_recent_burst_apart() {
        let mut person = Participant::default();
        let (old, recent) = ((0..500).map(|minute| minute * 60_000), (0..500).map(|ms| 99_000_000 + ms));
        old.chain(recent).for_each(|at_ms| person.measure("errors", 1.0, at_ms));
        assert_eq!(person.waiting["errors"].len(), WAITING_MOMENTS);
        person.expose("new", 99_000_000);
        assert_eq!(person.totals, BTreeMap::from([("errors".into(), 500.0)]));
    }

    #[test]
    fn a_conversion_counts_once_and_only_after_exposure_in_whatever_order_they_are_reported() {
        for (events, expected) in [
            (vec![Conversion(1), Conversion(2)], [0, 0, 1]),
            (vec![Conversion(1), Exposure(2)], [1, 0, 1]),
            (vec![Exposure(1), Conversion(1)], [1, 1, 0]),
            (vec![Exposure(1), Conversion(2), Conversion(3)], [1, 1, 0]),
            (vec![Conversion(1), Exposure(2), Conversion(3)], [1, 1, 0]),
            (vec![Exposure(1), Conversion(2), Exposure(3)], [1, 1, 0]),
        ] {
            // Every order of up to three events is a rotation, forwards or backwards.
            for start in 0..events.len() {
                let mut order = events.clone();
                order.rotate_left(start);
                assert_eq!(totals_after(order.iter().copied()), expected, "{order:?}");
                assert_eq!(totals_after(order.iter().rev().copied()), expected, "{order:?} backwards");
            }
        }
    }
}
