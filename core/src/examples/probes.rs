//! Answers tests with the real evaluator, by making a small flag of each.

use std::fmt::Write;

use burgee_engine::{Attributes, BUCKETS, Context, Evaluation, Facts, Purpose, Ruleset};
use serde_json::{Value, json};

use super::{
    budget::{Budget, cost},
    formula::{FieldTest, Placement, Question},
    person::{ContextField, Person},
};
use crate::model::{Timestamp, to_json};

/// A boolean flag for each rule, in the same order.
pub fn compile(rules: impl IntoIterator<Item = String>) -> Option<Ruleset> {
    let mut text = String::from(r#"{"flags":["#);
    for (number, rule) in rules.into_iter().enumerate() {
        let comma = if number == 0 { "" } else { "," };
        _ = write!(
            text,
            r#"{comma}{{"id":"","key":"{number:08}","salt":"","enabled":true,"defaultValue":false,"state":{{"rules":[{rule}]}}}}"#
        );
    }
    Ruleset::from_json(&(text + "]}")).ok()
}

fn rule_for(question: &Question<'_>) -> String {
    let percent = |buckets: u32| f64::from(buckets) / 1_000.0;
    let split = |hash: &Value, threshold: u32| {
        let arms = json!([
            { "variant": "below", "value": true, "weight": percent(threshold) },
            { "variant": "above", "value": false, "weight": percent(BUCKETS.saturating_sub(threshold)) },
        ]);
        json!({ "split": arms, "splitHash": hash }).to_string()
    };
    match question {
        Question::Leaf(leaf) => format!(r#"{{"id":"leaf","value":true,"if":{}}}"#, to_json(leaf)),
        Question::HasUnit(placement) => split(&placement.hash, BUCKETS),
        Question::BucketBelow { placement: Placement { hash, purpose: Purpose::Split, .. }, threshold } => {
            split(hash, *threshold)
        }
        Question::BucketBelow { placement, threshold } => {
            json!({ "value": true, "rolloutPercent": percent(*threshold), "shareHash": placement.hash })
                .to_string()
        }
        Question::Listed { .. } | Question::WinsMutex { .. } => String::new(),
    }
}

pub struct Probes<'a> {
    tests: &'a [FieldTest<'a>],
    ruleset: Ruleset,
    now: Timestamp,
}

impl<'a> Probes<'a> {
    pub fn new(tests: &'a [FieldTest<'a>], now: Timestamp) -> Option<Self> {
        Some(Self { tests, ruleset: compile(tests.iter().map(|test| rule_for(&test.question)))?, now })
    }

    /// Gives `ask` a way to learn whether a test, by number, holds when `field` has `value`.
    pub fn with_value<T>(
        &self,
        field: &ContextField,
        value: &Value,
        budget: &mut Budget,
        ask: impl FnOnce(&mut dyn FnMut(usize) -> bool) -> T,
    ) -> Option<T> {
        let key = value.as_str().unwrap_or_default();
        let (context_json, mut geo) = (std::cell::OnceCell::new(), None);
        let (context, mut steps) = if *field == ContextField::Key {
            (Context::keyed(key.into(), Attributes::default()), cost::KEY)
        } else {
            let person = Person::default().with(field, value.clone());
            geo = field.is_request().then(|| person.geo());
            (Context::from_json(context_json.get_or_init(|| to_json(&person.context()))).ok()?, cost::CONTEXT)
        };
        let facts = Facts { now_ms: self.now.ms(), geo: geo.as_ref() };
        let mut evaluation = Evaluation::new(&self.ruleset, &context, facts);
        let answer = ask(&mut |number| {
            let Some(test) = self.tests.get(number) else { return false };
            steps = steps.saturating_add(cost_of(&test.question) * (1 + key.len() / 64));
            match &test.question {
                Question::Listed { list, .. } => list.may_contain(key),
                Question::WinsMutex { own, rivals } => {
                    let own = own.hash(key);
                    let beaten = rivals.iter().take_while(|rival| own <= rival.hash(key)).count();
                    steps = steps.saturating_add(beaten * 2);
                    beaten == rivals.len()
                }
                _ => (self.ruleset.flags().get(number))
                    .is_some_and(|flag| evaluation.flag(flag).value_json() == "true"),
            }
        });
        // The answer is already worked out, so keep it even if it overdraws the budget.
        budget.spend(steps.min(budget.left().max(1))).map(|()| answer)
    }
}

fn cost_of(question: &Question<'_>) -> usize {
    match question {
        // These go through their lists, where `$in` looks a value up.
        Question::Leaf(leaf) => {
            let members = leaf.as_object().into_iter().flatten();
            let scanned = members.filter(|(name, _)| !matches!(name.as_str(), "$in" | "$notIn"));
            cost::TEST + scanned.filter_map(|(_, literal)| literal.as_array()).map(Vec::len).sum::<usize>()
        }
        Question::BucketBelow { placement: Placement { purpose: Purpose::Split, .. }, .. } => cost::TEST * 3,
        Question::Listed { .. } => cost::TEST * 4,
        _ => cost::TEST,
    }
}
