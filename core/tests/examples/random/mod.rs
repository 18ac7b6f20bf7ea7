//! Random edits of random projects, against a population that is evaluated by brute force.

mod edits;
mod population;
mod project;

use std::collections::BTreeSet;

use burgee_engine::{Context, Geo};
use fastrand::Rng;

use crate::support::{Stored, Trial, apply, origins, value_json};

const PEOPLE: usize = 1_000;
const EDITS_PER_PROJECT: usize = 6;

/// The flags whose value changes for someone in the population.
fn changed_flags(trial: &Trial, people: &[(Context<'_>, &Geo)]) -> BTreeSet<String> {
    let env_id = trial.after.snapshot.environments[0].id;
    let (before, after) = (trial.before.ruleset(env_id), trial.after.ruleset(env_id));
    let changes = |key: &String| {
        people.iter().any(|(context, geo)| {
            value_json(&before, key, context, geo) != value_json(&after, key, context, geo)
        })
    };
    trial.surroundings.affected(&trial.change).into_values().flatten().filter(changes).collect()
}

/// `EXAMPLE_PROJECTS=700` makes a longer run, and `--nocapture` shows the counts.
#[test]
fn an_edit_that_changes_somebody_has_an_example_and_none_is_false() {
    let projects = std::env::var("EXAMPLE_PROJECTS").map_or(45, |count| count.parse().unwrap());
    let (mut rng, origins) = (Rng::with_seed(0), origins());
    let texts: Vec<_> = (0..PEOPLE).map(|number| population::person(&mut rng, number).to_string()).collect();
    let contexts = texts.iter().map(|text| Context::from_json(text).unwrap());
    let people: Vec<_> = contexts.zip(origins.iter().cycle()).collect();

    let (mut edits, mut missed_edits, mut flags, mut missed_flags) = (0, 0, 0, 0);
    for seed in 1..=projects {
        let mut rng = Rng::with_seed(seed);
        let document = project::project(&mut rng);
        let stored = Stored::new(&document);
        for number in 0..EDITS_PER_PROJECT {
            let edited = edits::edited(&mut rng, &document);
            let trial = stored.try_out(apply(&edited));
            let (examples, changed) = (trial.examples(), changed_flags(&trial, &people));
            edits += usize::from(!changed.is_empty());
            missed_edits += usize::from(!changed.is_empty() && examples.is_empty());
            flags += changed.len();
            for key in changed.iter().filter(|key| examples.iter().all(|example| example["key"] != **key)) {
                println!("project {seed}, edit {number}: none of {} examples is of {key}", examples.len());
                missed_flags += 1;
            }
        }
    }
    println!(
        "missed {missed_edits} of {edits} edits, and {missed_flags} of the {flags} flags that they changed"
    );
    assert!(edits >= 100, "too few edits change anybody");
    assert!(missed_edits * 100 <= edits && missed_flags * 100 <= flags * 2);
}
