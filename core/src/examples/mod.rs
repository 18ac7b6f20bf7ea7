//! Finds contexts that get another value because of a change.
//!
//! 1. `targets` picks some of the affected flags, and `scene` gathers what each uses, before and after.
//! 2. `reading` turns both versions into a `formula` of tests that each look at one field.
//! 3. `values` proposes values for each field, and `domains` asks the evaluator which tests they pass.
//! 4. `solver` combines them so that the versions serve different values, and `units` finds a key for the buckets.
//! 5. `confirm` evaluates both versions for real. The steps before it only propose, so a mistake in them
//!    can lose an example but cannot make a false one.

mod budget;
mod confirm;
mod domains;
mod formula;
mod key_lists;
mod patterns;
mod person;
mod probes;
mod reading;
mod scene;
mod search;
mod solver;
mod targets;
mod units;
mod values;
mod versions;

use std::collections::BTreeSet;

use burgee_engine::Packed;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use self::{
    budget::Budget,
    domains::Shapes,
    key_lists::{KeyLists, ListAllowance},
    scene::Scene,
    search::Search,
    versions::Versions,
};
use crate::{
    access::{Located, Location, Visibility},
    change::{Affected, Change, Surroundings},
    model::{Chunks, Id, Timestamp},
};

const MAX_EXAMPLES: usize = 10;

/// A context that gets another value because of a change.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Example {
    /// Flat, with a `targetingKey`.
    pub context: Packed<Map<String, Value>>,
    /// The flag's key.
    pub key: String,
    pub env_id: Id,
    /// The environment's key.
    pub environment: String,
    /// Null where the flag does not exist, or is archived.
    pub before: Packed,
    /// Null where the flag does not exist, or is archived.
    pub after: Packed,
    /// Only if the values depend on where the request comes from: the `$request.*` fields that give them, as in
    /// `{"country": "DE"}`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<Packed<Map<String, Value>>>,
}

impl Located for Example {
    fn location(&self) -> Location<'_> {
        Location { project_id: None, env_id: Some(self.env_id), key: Some(&self.key) }
    }
}

/// The hashes of the pieces of key lists that [`find`] needs. Some may be in `change.chunks` already.
pub fn chunks_needed(change: &Change, surroundings: &Surroundings, affected: &Affected) -> BTreeSet<String> {
    let versions = Versions::new(change, surroundings.snapshot());
    let (mut budget, mut allowance) = (Budget::whole(), ListAllowance::default());
    for target in targets::choose(&versions, affected, |_, _| true) {
        if let Some(scene) = Scene::gather(&versions, target, &mut budget) {
            allowance.admit(&scene.key_lists());
        }
    }
    allowance.chunk_hashes().cloned().collect()
}

/// A flag is passed over if it needs a piece of a key list that neither `chunks` nor the change holds.
pub fn find(
    change: &Change,
    surroundings: &Surroundings,
    affected: &Affected,
    chunks: &Chunks,
    now: Timestamp,
    visibility: Visibility<'_>,
) -> Vec<Example> {
    let snapshot = surroundings.snapshot();
    if !visibility.can_read() || !visibility.sees(&snapshot.project) {
        return Vec::new();
    }
    let versions = Versions::new(change, snapshot);
    let targets = targets::choose(&versions, affected, |environment, key| {
        visibility.sees(environment) && visibility.sees(key)
    });
    let (mut budget, mut lists) = (Budget::whole(), KeyLists::new([chunks, &change.chunks]));
    let (mut by_target, mut with_list_values) = (Vec::new(), Vec::new());
    for target in targets {
        let Some(scene) = Scene::gather(&versions, target, &mut budget) else { continue };
        if lists.index(&scene.key_lists(), &mut budget).is_none() {
            continue;
        }
        let Some(search) = Search::new(&scene, &lists, now, visibility, &mut budget) else { continue };
        if let Some(examples) = search.run(Shapes::SingleValues, &mut budget) {
            by_target.push(examples);
        } else if by_target.is_empty() && with_list_values.is_empty() && budget.spend(scene.cost).is_some() {
            with_list_values = search.run(Shapes::ListsToo, &mut budget).unwrap_or_default();
        }
        if by_target.len() == MAX_EXAMPLES {
            break;
        }
    }
    // Few attributes are lists in practice, so such a context is shown only when there is no other.
    let mut examples = if by_target.is_empty() { with_list_values } else { in_turns(by_target) };
    examples.sort_by_key(|example| example.request.is_some());
    examples.truncate(MAX_EXAMPLES);
    examples
}

/// The first of each group, then the second of each, and so on.
fn in_turns<T>(groups: impl IntoIterator<Item = Vec<T>>) -> Vec<T> {
    let mut groups: Vec<_> = groups.into_iter().map(Vec::into_iter).collect();
    let mut merged = Vec::new();
    while !groups.is_empty() {
        groups.retain_mut(|group| group.next().map(|item| merged.push(item)).is_some());
    }
    merged
}
