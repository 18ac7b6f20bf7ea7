//! Finds a person of whom some claims hold, by drawing conclusions and backtracking.

use std::ops::Range;

use burgee_engine::BUCKETS;

use super::{
    budget::Budget,
    domains::{Choices, Domain, Domains},
    formula::{Claim, Formula, FormulaNode, Question},
    person::Person,
    probes::Probes,
    units::{Answer, Wanted},
};

/// For the reasoning about one set of claims, in looks at the whole formula. Finding units is paid for apart.
const MAX_LOOKS: usize = 600;
/// How often one set of claims may lead to buckets for which no unit is found.
const MAX_FAILED_UNITS: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub enum RequestData {
    /// The claims must hold wherever the request comes from.
    Unknown,
    Chosen,
}

#[derive(Clone)]
struct State {
    /// By node.
    assumed: Vec<Option<bool>>,
    /// By domain: the values that are still possible.
    choices: Vec<Choices>,
    /// By placement: the buckets that are still possible.
    buckets: Vec<Range<u32>>,
    /// Groups that are assumed not to hold, of which no part is yet known to fail.
    open: Vec<usize>,
}

enum SolverStep {
    Solved,
    Contradiction,
    Concluded(Vec<Claim>),
    Guess(Claim),
}

pub struct Solver<'s> {
    formula: &'s Formula<'s>,
    domains: &'s Domains,
    probes: &'s Probes<'s>,
    look_cost: usize,
}

impl<'s> Solver<'s> {
    pub fn new(formula: &'s Formula<'s>, domains: &'s Domains, probes: &'s Probes<'s>) -> Self {
        Self { formula, domains, probes, look_cost: formula.size() + 20 }
    }

    /// The claims that are hardest to meet should come last.
    pub fn solve(&self, claims: Vec<Claim>, request: RequestData, budget: &mut Budget) -> Option<Person> {
        let mut state = State {
            assumed: vec![None; self.formula.nodes.len()],
            choices: self.domains.domains.iter().map(Domain::all).collect(),
            buckets: vec![0..BUCKETS; self.formula.placement_count()],
            open: Vec::new(),
        };
        let mut progress = SolverStep::Concluded(claims);
        let (mut alternatives, mut failures_left) = (Vec::new(), MAX_FAILED_UNITS);
        for _ in 0..MAX_LOOKS {
            budget.spend(self.look_cost)?;
            let claims = match progress {
                SolverStep::Concluded(claims) => claims,
                SolverStep::Guess(claim) => {
                    alternatives.push((state.clone(), !claim));
                    vec![claim]
                }
                SolverStep::Contradiction => {
                    let (earlier, claim) = alternatives.pop()?;
                    state = earlier;
                    vec![claim]
                }
                SolverStep::Solved => match self.person(&state, budget) {
                    Ok(person) => return Some(person),
                    Err(failed) => {
                        failures_left = failures_left.checked_sub(1)?;
                        // Guesses that were made once this field was settled would all fail in the same way.
                        let settled = self.answers(&state, failed).len();
                        budget.spend(alternatives.len() * failed.tests.len())?;
                        alternatives.retain(|(earlier, _)| self.answers(earlier, failed).len() < settled);
                        progress = SolverStep::Contradiction;
                        continue;
                    }
                },
            };
            let advanced =
                self.assume(&mut state, claims, request).and_then(|()| self.advance(&mut state, request));
            progress = advanced.unwrap_or(SolverStep::Contradiction);
        }
        None
    }

    /// `None` on a contradiction.
    fn assume(&self, state: &mut State, mut claims: Vec<Claim>, request: RequestData) -> Option<()> {
        while let Some(Claim { node, holds }) = claims.pop() {
            if let Some(earlier) = state.assumed.get_mut(node)?.replace(holds) {
                (earlier == holds).then_some(())?;
                continue;
            }
            match self.formula.nodes.get(node)? {
                FormulaNode::All(parts) if holds => claims.extend(parts),
                FormulaNode::All(_) => state.open.push(node),
                FormulaNode::Test(number) => self.narrow(state, *number, holds, request)?,
            }
        }
        Some(())
    }

    fn narrow(&self, state: &mut State, number: usize, holds: bool, request: RequestData) -> Option<()> {
        let (test, passing) = (self.formula.tests.get(number)?, self.domains.passing.get(number)?);
        let is_possible = match &test.question {
            _ if test.field.is_request() && request == RequestData::Unknown => false,
            Question::WinsMutex { .. } => true,
            Question::BucketBelow { placement, threshold } => {
                let Range { start, end } = state.buckets.get_mut(placement.number)?;
                if holds {
                    *end = *threshold.min(end);
                } else {
                    *start = *threshold.max(start);
                }
                start < end
            }
            _ => {
                let choices = state.choices.get_mut(passing.domain)?;
                *choices &= if holds { passing.choices } else { !passing.choices };
                *choices != 0
            }
        };
        is_possible.then_some(())
    }

    /// A test's answer, if it is the same for everyone who is still possible.
    fn answer(&self, state: &State, number: usize) -> Option<bool> {
        let (test, passing) = (self.formula.tests.get(number)?, self.domains.passing.get(number)?);
        let (can_hold, can_fail) = match &test.question {
            Question::WinsMutex { .. } => (true, true),
            Question::BucketBelow { placement, threshold } => {
                let buckets = state.buckets.get(placement.number)?;
                (buckets.start < *threshold, buckets.end > *threshold)
            }
            _ => {
                let choices = state.choices.get(passing.domain)?;
                (choices & passing.choices != 0, choices & !passing.choices != 0)
            }
        };
        (can_hold != can_fail).then_some(can_hold)
    }

    /// Looks at the open groups. `None` on a contradiction.
    fn advance(&self, state: &mut State, request: RequestData) -> Option<SolverStep> {
        let mut known: Vec<Option<bool>> = Vec::with_capacity(self.formula.nodes.len());
        let truth = |known: &[Option<bool>], claim: &Claim| Some((*known.get(claim.node)?)? == claim.holds);
        for (node, assumed) in self.formula.nodes.iter().zip(&state.assumed) {
            let derived = match node {
                FormulaNode::Test(number) => {
                    let is_unknown = request == RequestData::Unknown
                        && self.formula.tests.get(*number)?.field.is_request();
                    self.answer(state, *number).filter(|_| !is_unknown)
                }
                FormulaNode::All(parts) if parts.iter().any(|part| truth(&known, part) == Some(false)) => {
                    Some(false)
                }
                FormulaNode::All(parts) => {
                    parts.iter().all(|part| truth(&known, part).is_some()).then_some(true)
                }
            };
            known.push(assumed.or(derived));
        }
        let (mut concluded, mut guess, mut still_open) = (Vec::new(), None, Vec::new());
        for &node in &state.open {
            let FormulaNode::All(parts) = self.formula.nodes.get(node)? else { continue };
            if parts.iter().any(|part| truth(&known, part) == Some(false)) {
                continue;
            }
            let mut undecided = parts.iter().filter(|part| truth(&known, part).is_none());
            let first = !*undecided.next()?;
            if undecided.next().is_none() {
                concluded.push(first);
            } else {
                // What is true of only one side is the likeliest to be impossible, so it is settled first.
                let urgency = (self.formula.is_changed(node), std::cmp::Reverse(still_open.len()));
                if guess.is_none_or(|(most, _)| urgency > most) {
                    guess = Some((urgency, first));
                }
                still_open.push(node);
            }
        }
        state.open = still_open;
        Some(match guess {
            _ if !concluded.is_empty() => SolverStep::Concluded(concluded),
            Some((_, claim)) => SolverStep::Guess(claim),
            None => SolverStep::Solved,
        })
    }

    /// What the tests of one field must answer, where that is settled.
    fn answers(&self, state: &State, domain: &Domain) -> Vec<Answer<'s>> {
        let answer = |&number: &usize| {
            let test = self.formula.tests.get(number)?;
            let holds =
                if test.is_hashed() { *state.assumed.get(test.node)? } else { self.answer(state, number) };
            Some(Answer { number, test, holds: holds? })
        };
        domain.tests.iter().filter_map(answer).collect()
    }

    /// The error is the field for which no value was found.
    fn person(&self, state: &State, budget: &mut Budget) -> Result<Person, &'s Domain> {
        let mut person = Person::default();
        for (domain, &choices) in self.domains.domains.iter().zip(&state.choices) {
            let wanted =
                Wanted { domain, choices, answers: self.answers(state, domain), buckets: &state.buckets };
            person = person.with(&domain.field, wanted.find(self.probes, budget).ok_or(domain)?);
        }
        Ok(person)
    }
}
