//! Which conversions an experiment credits, and its running totals.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Who converted.
#[derive(Clone, Serialize, Deserialize)]
pub enum Converter {
    Person(u64),
    /// Nobody in particular, said by a secret credential to have had this variant.
    Anonymous(String),
    /// The same from a client key. That is public, so anyone could send any number of these.
    Unverified,
}

/// One person in one experiment. The times are when things happened, so the order in which they are
/// reported makes no difference.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Participant {
    /// The first that they were served.
    pub variant: Option<String>,
    /// Their earliest exposure.
    pub exposed_at_ms: Option<i64>,
    /// Their latest conversion, until one is credited.
    pub converted_at_ms: Option<i64>,
}

impl Participant {
    pub fn expose(&mut self, variant: &str, at_ms: i64) {
        self.variant.get_or_insert_with(|| variant.into());
        self.exposed_at_ms = Some(self.exposed_at_ms.map_or(at_ms, |known| known.min(at_ms)));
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

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ArmTotals {
    pub exposures: u64,
    /// Of exposed people, once each.
    pub conversions: u64,
    pub anonymous_conversions: u64,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExperimentTotals {
    /// By variant.
    pub arms: BTreeMap<String, ArmTotals>,
    /// People who converted only before they were served a variant, if they ever were.
    pub unexposed_conversions: u64,
    /// See [`Converter::Unverified`].
    pub unverified_conversions: u64,
}

impl ExperimentTotals {
    /// Follows one person from `before` to `after`. Neither an exposure nor a credit is ever taken back.
    pub fn update(&mut self, before: &Participant, after: &Participant) {
        self.unexposed_conversions = (self.unexposed_conversions
            + u64::from(after.has_uncredited_conversion()))
        .saturating_sub(before.has_uncredited_conversion().into());
        if let Some(variant) = &after.variant {
            let arm = self.arms.entry(variant.clone()).or_default();
            arm.exposures += u64::from(before.variant.is_none());
            arm.conversions += u64::from(after.is_credited() && !before.is_credited());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Copy, Debug)]
    enum Event {
        Exposure(i64),
        Conversion(i64),
    }
    use Event::{Conversion, Exposure};

    /// Exposures, credited conversions and uncredited ones.
    fn totals_after(events: impl Iterator<Item = Event>) -> [u64; 3] {
        let (mut totals, mut person) = (ExperimentTotals::default(), Participant::default());
        for event in events {
            let before = person.clone();
            match event {
                Exposure(at_ms) => person.expose("new", at_ms),
                Conversion(at_ms) => person.convert(at_ms),
            }
            totals.update(&before, &person);
        }
        let arm = totals.arms.get("new").copied().unwrap_or_default();
        [arm.exposures, arm.conversions, totals.unexposed_conversions]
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
