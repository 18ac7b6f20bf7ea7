//! Finds a field's value by trial, where hashes have to put it in certain buckets.

use std::{collections::BTreeSet, ops::Range};

use burgee_engine::BUCKETS;
use serde_json::Value;

use super::{
    budget::{Budget, cost},
    domains::{Choices, Domain},
    formula::{FieldTest, Question},
    person::{ContextField, MADE_UP_PREFIX},
    probes::Probes,
};
use crate::summary::syntax::WrittenLeaf;

/// Times the trials that one success takes on average. It misses about once in 20,000.
const PATIENCE: f64 = 10.0;
const MIN_TRIALS: usize = 200;
/// The members of a series that show whether it passes the tests that are not hashed.
const SPOT_CHECKS: [u32; 4] = [2, 13, 58, 147];
/// How many of a domain's values are varied.
const VARIED_VALUES: usize = 8;

/// What a test must answer.
pub struct Answer<'s> {
    pub number: usize,
    pub test: &'s FieldTest<'s>,
    pub holds: bool,
}

/// All that is asked of one field.
pub struct Wanted<'s> {
    pub domain: &'s Domain,
    pub choices: Choices,
    pub answers: Vec<Answer<'s>>,
    /// By placement.
    pub buckets: &'s [Range<u32>],
}

/// A way to make any number of values like a given one.
enum Series<'s> {
    Numbered { prefix: &'s str, suffix: &'s str },
    Counted { from: i64, step: i64 },
}

impl Series<'_> {
    fn nth(&self, n: u32) -> Value {
        match self {
            Self::Numbered { prefix, suffix } => format!("{prefix}{n}{suffix}").into(),
            Self::Counted { from, step } => from.saturating_add(step * i64::from(n)).into(),
        }
    }

    fn like(value: &Value) -> Vec<Series<'_>> {
        if let Some(text) = value.as_str() {
            let middle = text.find('@').unwrap_or_else(|| text.floor_char_boundary(text.len() / 2));
            let around = [(text, ""), ("", text), text.split_at(middle)];
            return around.map(|(prefix, suffix)| Series::Numbered { prefix, suffix }).into();
        }
        value
            .as_i64()
            .into_iter()
            .flat_map(|from| [1, -1].map(|step| Series::Counted { from, step }))
            .collect()
    }
}

impl Wanted<'_> {
    pub fn find(&self, probes: &Probes<'_>, budget: &mut Budget) -> Option<Value> {
        let (hashed, plain): (Vec<_>, Vec<_>) =
            self.answers.iter().partition(|answer| answer.test.is_hashed());
        let chosen = || self.domain.chosen(self.choices);
        if hashed.is_empty() {
            return chosen().next().cloned();
        }
        let field = &self.domain.field;
        let gives = |answers: &[&Answer<'_>], value: &Value, budget: &mut Budget| {
            probes.with_value(field, value, budget, |holds| {
                answers.iter().all(|answer| holds(answer.number) == answer.holds)
            })
        };
        let mut trials = self.trials(budget);
        let mut others = self.listed_values();
        if others.is_none() && (self.domain.is_visible || *field == ContextField::Key) && !field.is_request()
        {
            let made_up = Series::Numbered { prefix: MADE_UP_PREFIX, suffix: "" };
            let mut best = None;
            for series in [made_up].into_iter().chain(chosen().take(VARIED_VALUES).flat_map(Series::like)) {
                let fails = |&&n: &&u32| gives(&plain, &series.nth(n), budget) != Some(true);
                let failures = SPOT_CHECKS.iter().filter(fails).count();
                if failures < best.as_ref().map_or(SPOT_CHECKS.len(), |&(fewest, _)| fewest) {
                    best = Some((failures, series));
                }
                if failures == 0 {
                    break;
                }
            }
            if let Some((failures, series)) = best {
                trials = trials.saturating_mul(1 + 2 * failures);
                others = Some(Box::new((2..u32::MAX).map(move |n| series.nth(n))));
            }
        }
        let others = others.into_iter().flatten().take(trials).filter_map(|value| field.fit(value));
        let answers = [hashed, plain].concat();
        // One narrow share must leave something for the other examples.
        budget.at_most(budget.left() / 4 * 3, |budget| {
            for value in chosen().cloned().chain(others) {
                if gives(&answers, &value, budget)? {
                    return Some(value);
                }
            }
            None
        })
    }

    /// If the value has to be in a list that the caller may see: that list's items.
    fn listed_values(&self) -> Option<Box<dyn Iterator<Item = Value> + '_>> {
        let mut required = self.answers.iter().filter(|answer| answer.holds && answer.test.is_visible);
        required.find_map(|answer| match &answer.test.question {
            Question::Listed { list, .. } => Some(Box::new(list.keys().map(Value::from)) as _),
            Question::Leaf(leaf) => WrittenLeaf::of(leaf)
                .filter(|leaf| leaf.list_operator() == "$in")
                .map(|leaf| Box::new(leaf.values().iter().cloned()) as _),
            _ => None,
        })
    }

    #[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "the cast saturates")]
    fn trials(&self, budget: &Budget) -> usize {
        let mut placements = BTreeSet::new();
        let mut odds = 1.0;
        for answer in &self.answers {
            odds *= match &answer.test.question {
                Question::BucketBelow { placement, .. } if placements.insert(placement.number) => {
                    let buckets = self.buckets.get(placement.number);
                    f64::from(BUCKETS)
                        / f64::from(buckets.map_or(1, |range| range.end.saturating_sub(range.start)))
                }
                Question::WinsMutex { rivals, .. } => {
                    f64::from(u32::try_from(rivals.len() + 1).unwrap_or(u32::MAX))
                }
                _ => 1.0,
            };
        }
        let is_hopeless = odds as usize > budget.left() / cost::KEY;
        if is_hopeless { 0 } else { ((odds * PATIENCE) as usize).max(MIN_TRIALS) }
    }
}
