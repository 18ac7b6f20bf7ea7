//! For each field, a few values that between them give every combination of answers that was found.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{
    budget::{Budget, cost},
    formula::{FieldTest, Question},
    in_turns,
    person::{ContextField, MADE_UP_KEY, OTHER},
    probes::Probes,
    values,
};
use crate::summary::syntax::WrittenLeaf;

/// A set of a domain's values: one bit for each.
pub type Choices = u128;
const MAX_VALUES: usize = Choices::BITS as usize;
/// How many tests of one field are answered, over all the values proposed for it.
const MAX_ANSWERS: usize = 100_000;
const MAX_PROPOSALS: usize = 1_000;
const MAX_VALUE_BYTES: usize = 2_048;
/// How many of a field's values are paired up as lists.
const PAIRED_VALUES: usize = 12;

pub struct Domain {
    pub field: ContextField,
    /// The plainest first. Null stands for absent.
    pub values: Vec<Value>,
    /// The numbers of the tests that read the field.
    pub tests: Vec<usize>,
    /// Whether the caller may know that a rule reads the field. If not, it stays absent.
    pub is_visible: bool,
    /// Whether values were left out, or could not be drawn from a hidden test.
    pub is_partial: bool,
    /// Whether a hash reads the field.
    pub is_hashed: bool,
}

impl Domain {
    pub fn all(&self) -> Choices {
        self.values.iter().fold(0, |choices, _| choices << 1 | 1)
    }

    pub fn chosen(&self, choices: Choices) -> impl Iterator<Item = &Value> {
        self.values.iter().enumerate().filter(move |(bit, _)| choices >> bit & 1 == 1).map(|(_, value)| value)
    }
}

/// Which values of which domain pass a test.
#[derive(Clone, Copy, Default)]
pub struct Passing {
    pub domain: usize,
    pub choices: Choices,
}

pub struct Domains {
    pub domains: Vec<Domain>,
    /// By the test's number. The choices mean nothing for a hashed test.
    pub passing: Vec<Passing>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shapes {
    SingleValues,
    ListsToo,
}

impl Domains {
    /// `order` has the numbers of the tests, the most relevant first.
    pub fn new(
        tests: &[FieldTest<'_>],
        order: &[usize],
        probes: &Probes<'_>,
        shapes: Shapes,
        budget: &mut Budget,
    ) -> Option<Self> {
        let mut by_field = BTreeMap::<&ContextField, Vec<_>>::new();
        for &number in order {
            let test = tests.get(number)?;
            by_field.entry(&test.field).or_default().push((number, test));
        }
        let (mut domains, mut passing) = (Vec::new(), vec![Passing::default(); tests.len()]);
        for (field, tests) in by_field {
            let visible: Vec<_> =
                tests.iter().map(|&(_, test)| test).filter(|test| test.is_visible).collect();
            let plain =
                tests.iter().filter(|(_, test)| !test.is_hashed()).map(|&(number, _)| number).collect();
            let mut sieve = Sieve { field, probes, tests: plain, kept: Vec::new() };
            let limit = (MAX_ANSWERS / tests.len()).clamp(16, MAX_PROPOSALS);
            let proposals = proposals(field, &visible, limit, budget)?;
            let is_cut = proposals.len() > limit;
            sieve.add(proposals.into_iter().take(limit), budget)?;
            if shapes == Shapes::ListsToo {
                sieve.add(sieve.pairs(), budget)?;
            }
            for &(number, _) in &tests {
                passing.get_mut(number)?.domain = domains.len();
            }
            for (bit, kept) in sieve.kept.iter().enumerate() {
                for &number in &kept.passed {
                    passing.get_mut(number)?.choices |= 1 << bit;
                }
            }
            domains.push(Domain {
                field: field.clone(),
                is_visible: !visible.is_empty(),
                is_partial: is_cut || sieve.kept.len() == MAX_VALUES || visible.len() < tests.len(),
                is_hashed: sieve.tests.len() < tests.len(),
                values: sieve.kept.into_iter().map(|kept| kept.value).collect(),
                tests: tests.into_iter().map(|(number, _)| number).collect(),
            });
        }
        Some(Self { domains, passing })
    }
}

fn proposals(
    field: &ContextField,
    tests: &[&FieldTest<'_>],
    limit: usize,
    budget: &mut Budget,
) -> Option<Vec<Value>> {
    let (mut leaves, mut samples, mut fillers) = (Vec::new(), Vec::new(), Vec::new());
    for test in tests {
        match &test.question {
            Question::Leaf(leaf) => leaves.extend(WrittenLeaf::of(leaf)),
            Question::Listed { list, other_version } if samples.len() < limit => {
                samples.push(budget.at_most(budget.left() / 3, |budget| list.sample(*other_version, budget)));
            }
            Question::HasUnit(_) => fillers = vec![json!(MADE_UP_KEY)],
            _ => {}
        }
    }
    if !leaves.is_empty() {
        fillers.extend([json!(OTHER), json!(true), json!(false)]);
    }
    let listed = in_turns(samples).into_iter().take(limit).map(Value::from).collect();
    let mut values = in_turns([values::propose(&leaves, limit), listed]);
    budget.spend(values.len() * cost::KEY)?;
    // What the rules name reads better than a filler, but a filler must not be cut off.
    let place = values.len().min(limit / 2);
    values.splice(place..place, fillers);
    match field {
        ContextField::Key => values.insert(0, json!(MADE_UP_KEY)),
        // Nearly every request has these, so absence is the last resort.
        ContextField::Request(_) => values.push(Value::Null),
        _ => values.insert(0, Value::Null),
    }
    let mut seen = BTreeSet::new();
    let is_new = |value: &Value| {
        let text = value.to_string();
        text.len() <= MAX_VALUE_BYTES && seen.insert(text)
    };
    Some(values.into_iter().filter_map(|value| field.fit(value)).filter(is_new).collect())
}

struct Kept {
    value: Value,
    /// The numbers of the tests that it passes.
    passed: Vec<usize>,
}

/// Keeps the first value that gives each combination of answers.
struct Sieve<'s> {
    field: &'s ContextField,
    probes: &'s Probes<'s>,
    tests: Vec<usize>,
    kept: Vec<Kept>,
}

impl Sieve<'_> {
    fn add(&mut self, values: impl IntoIterator<Item = Value>, budget: &mut Budget) -> Option<()> {
        for value in values {
            if self.kept.len() == MAX_VALUES {
                break;
            }
            let passed: Vec<_> = self.probes.with_value(self.field, &value, budget, |holds| {
                self.tests.iter().copied().filter(|&number| holds(number)).collect()
            })?;
            if self.kept.iter().all(|kept| kept.passed != passed) {
                self.kept.push(Kept { value, passed });
            }
        }
        Some(())
    }

    fn pairs(&self) -> Vec<Value> {
        let values = self.kept.iter().map(|kept| &kept.value).filter(|value| !value.is_null());
        let values: Vec<_> = values.take(PAIRED_VALUES).collect();
        let pairs = values
            .iter()
            .enumerate()
            .flat_map(|(place, second)| values.iter().take(place).map(move |first| json!([first, second])));
        pairs.filter_map(|pair| self.field.fit(pair)).collect()
    }
}
