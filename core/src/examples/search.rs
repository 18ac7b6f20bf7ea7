//! The search for one flag's examples: a person for each pair of exits that serve different values.

use std::{collections::BTreeMap, rc::Rc};

use super::{
    Example, MAX_EXAMPLES,
    budget::Budget,
    confirm,
    domains::{Domains, Shapes},
    formula::{Claim, Formula},
    key_lists::KeyLists,
    person::Person,
    probes::Probes,
    reading::{Exit, SideReader},
    scene::Scene,
    solver::{RequestData, Solver},
    versions::Side,
};
use crate::{access::Visibility, model::Timestamp};

const MAX_GOALS: usize = 1_000;
/// Some turn out to be the same once they are made small.
const MAX_PEOPLE: usize = 2 * MAX_EXAMPLES;
/// How many of the changed tests get a person of their own, for each goal.
const MAX_VARIATIONS: usize = 8;

/// To take one exit before the change and another after it, by their places.
#[derive(Clone, Copy)]
struct Goal {
    before: usize,
    after: usize,
}

pub struct Search<'a> {
    scene: &'a Scene<'a>,
    lists: &'a KeyLists<'a>,
    now: Timestamp,
    formula: Formula<'a>,
    before: Rc<[Exit]>,
    after: Rc<[Exit]>,
    goals: Vec<Goal>,
}

impl<'a> Search<'a> {
    /// `None` if no context can get another value, or the flag is too large to read.
    pub fn new(
        scene: &'a Scene<'a>,
        lists: &'a KeyLists<'a>,
        now: Timestamp,
        visibility: Visibility<'a>,
        budget: &mut Budget,
    ) -> Option<Self> {
        let mut formula = Formula::new();
        let [before, after] = Side::BOTH
            .map(|side| SideReader::new(&mut formula, scene, side, lists, now, visibility, budget).target());
        let (before, after) = (before?, after?);
        formula.mark_changes();
        let goals = budget.at_most(budget.left() / 4, |budget| goals(&before, &after, budget));
        (!goals.is_empty()).then_some(Self { scene, lists, now, formula, before, after, goals })
    }

    /// The examples, the most useful first. `None` if it finds none.
    pub fn run(&self, shapes: Shapes, budget: &mut Budget) -> Option<Vec<Example>> {
        let probes = Probes::new(&self.formula.tests, self.now)?;
        let exits =
            self.goals.iter().flat_map(|goal| [self.before.get(goal.before), self.after.get(goal.after)]);
        let order = self.formula.tests_by_relevance(exits.flatten().map(|exit| exit.when));
        let domains = budget.at_most(budget.left() / 4 * 3, |budget| {
            Domains::new(&self.formula.tests, &order, &probes, shapes, budget)
        })?;
        let solver = Solver::new(&self.formula, &domains, &probes);
        let people = budget.at_most(budget.left() / 4 * 3, |budget| self.people(&solver, budget));
        confirm::examples(self.scene, self.lists, &domains, &people, self.now, budget)
    }

    fn people(&self, solver: &Solver<'_>, budget: &mut Budget) -> Vec<Person> {
        let reads_request = self.formula.tests.iter().any(|test| test.field.is_request());
        let modes = [Some(RequestData::Unknown), reads_request.then_some(RequestData::Chosen)];
        let (mut people, mut reached) = (Vec::new(), Vec::new());
        for &goal in &self.goals {
            if people.len() == MAX_PEOPLE || budget.spend(self.before.len() + self.after.len()).is_none() {
                break;
            }
            let claims = self.claims(goal);
            for request in modes.into_iter().flatten() {
                // The first example is worth much more than another.
                let share = if people.is_empty() { budget.left() / 3 * 2 } else { budget.left() / 30 };
                if let Some(person) =
                    budget.at_most(share, |budget| solver.solve(claims.clone(), request, budget))
                {
                    people.push(person);
                    reached.push((claims, request));
                    break;
                }
            }
        }
        // One pair of exits can stand for several edits, as when two of a segment's rules change.
        let changed = self.formula.tests.iter().filter(|test| test.only_on.is_some() && !test.is_hashed());
        budget.at_most(budget.left() / 20, |budget| {
            for test in changed.take(MAX_VARIATIONS) {
                for (claims, request) in reached.iter().take(MAX_PEOPLE.saturating_sub(people.len())) {
                    let claims = [claims.as_slice(), &[Claim { node: test.node, holds: true }]].concat();
                    people.extend(solver.solve(claims, *request, budget).filter(|new| !people.contains(new)));
                }
            }
        });
        people
    }

    /// That no earlier exit is taken, and then that these two are.
    fn claims(&self, goal: Goal) -> Vec<Claim> {
        let earlier = self.before.iter().take(goal.before).chain(self.after.iter().take(goal.after));
        let taken = self.before.get(goal.before).into_iter().chain(self.after.get(goal.after));
        earlier.map(|exit| !exit.when).chain(taken.map(|exit| exit.when)).collect()
    }
}

/// The likeliest first. An exit that the other side has too cannot be paired with any that comes later there,
/// which leaves few pairs when few rules changed.
fn goals(before: &[Exit], after: &[Exit], budget: &mut Budget) -> Vec<Goal> {
    let first_places = |exits: &[Exit], in_other: &[Exit]| {
        let places: BTreeMap<_, _> =
            in_other.iter().enumerate().rev().map(|(place, exit)| (exit.when, place)).collect();
        exits.iter().map(|exit| places.get(&exit.when).copied().unwrap_or(usize::MAX)).collect::<Vec<_>>()
    };
    let (latest_after, latest_before) = (first_places(before, after), first_places(after, before));
    let mut goals = Vec::new();
    'pairs: for (old_place, (old, &latest)) in before.iter().zip(&latest_after).enumerate() {
        if budget.spend(after.len() / 2).is_none() {
            break;
        }
        let candidates = after.iter().zip(&latest_before).enumerate().take(latest.saturating_add(1));
        for (new_place, (new, _)) in candidates.filter(|(_, (_, latest))| old_place <= **latest) {
            if budget.spend(10 + old.value.json().len() + new.value.json().len()).is_none() {
                break 'pairs;
            }
            if old.value != new.value {
                goals.push(Goal { before: old_place, after: new_place });
            }
        }
    }
    goals.sort_by_key(|goal| {
        let meets_default = goal.before + 1 == before.len() || goal.after + 1 == after.len();
        if meets_default { 0 } else { goal.before.abs_diff(goal.after) }
    });
    goals.truncate(MAX_GOALS);
    goals
}
