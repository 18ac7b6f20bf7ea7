//! Sorts a file's entries by feature, and keeps those of one environment. `assemble` reads them.

mod assemble;

use std::collections::{BTreeMap, BTreeSet};

use super::{layout::Lists, wire::Text};
use crate::{Subject, batch::Batch, file::choose_environment, member::Member, quoting::quote};

/// All that a file says of one feature in the chosen environment, still as text.
#[derive(Default)]
struct Parts<'a> {
    definitions: Vec<Member<'a>>,
    strategies: Vec<Member<'a>>,
    environments: Vec<Member<'a>>,
    dependencies: Vec<Member<'a>>,
    tags: Vec<Member<'a>>,
    /// Whether the feature has its own list of `environments`, as in an admin listing.
    lists_environments: bool,
    /// A part that names no environment, in a file with several.
    unplaced: Option<String>,
}

pub struct Features<'a> {
    parts: BTreeMap<String, Parts<'a>>,
    /// The rows of `featureStrategySegments`, by the id of their strategy.
    segment_links: BTreeMap<String, Vec<Member<'a>>>,
    is_export: bool,
    lists_strategies: bool,
    environment: Option<String>,
    has_several_environments: bool,
    /// The path of a row of `featureStrategies` whose feature is not in the file.
    stray_strategy: Option<String>,
}

fn own_environments<'a>(feature: &Member<'a>) -> Result<Vec<Member<'a>>, String> {
    feature.as_root().peek("environments").map_or(Ok(Vec::new()), |environments| environments.items())
}

fn environment_names(lists: &Lists<'_>) -> BTreeSet<String> {
    let rows = lists.feature_strategies.iter().chain(&lists.feature_environments);
    let mut names: BTreeSet<String> = rows.filter_map(|row| row.peek_as("environment")).collect();
    let listed = lists.features.iter().flat_map(|feature| own_environments(feature).unwrap_or_default());
    names.extend(listed.filter_map(|entry| entry.peek_as("name")));
    if !names.is_empty() {
        names.extend(lists.environments.iter().filter_map(|entry| entry.peek_as("name")));
    }
    names.extend(lists.queried_environment.clone());
    names
}

impl<'a> Features<'a> {
    pub fn collect(lists: &Lists<'a>, wanted: Option<&str>, batch: &mut Batch<'_>) -> Result<Self, String> {
        let names = environment_names(lists);
        let mut features = Self {
            parts: BTreeMap::new(),
            segment_links: BTreeMap::new(),
            is_export: lists.is_export,
            lists_strategies: lists.lists_strategies,
            environment: choose_environment(&names, wanted)?,
            has_several_environments: names.len() > 1,
            stray_strategy: None,
        };
        batch.set_environment(features.environment.clone());
        for definition in &lists.features {
            features.add_definition(definition, batch);
        }
        for row in &lists.feature_strategies {
            if let Some(name) = features.owner(row, &["featureName"], batch) {
                features.add_if_chosen(&name, row, "environment", |parts| &mut parts.strategies);
            } else {
                features.stray_strategy = Some(row.path.clone());
            }
        }
        for row in &lists.feature_environments {
            if let Some(name) = features.owner(row, &["featureName", "name"], batch) {
                features.add_if_chosen(&name, row, "environment", |parts| &mut parts.environments);
            }
        }
        for row in &lists.dependencies {
            if let Some(name) = features.owner(row, &["feature"], batch) {
                features.parts.entry(name).or_default().dependencies.push(row.clone());
            }
        }
        for row in &lists.feature_tags {
            match row.peek_as::<String>("featureName").and_then(|name| features.parts.get_mut(&name)) {
                Some(parts) => parts.tags.push(row.clone()),
                None => skip_row(row, "featureName", "feature", batch),
            }
        }
        features.add_segment_links(lists, batch);
        Ok(features)
    }

    fn add_definition(&mut self, definition: &Member<'a>, batch: &mut Batch<'_>) {
        let Some(name) = definition.peek_as::<String>("name") else {
            let reason = format!("It has no name: it is {}.", definition.shown());
            return batch.skip(Subject::Flag, definition.path.clone(), reason);
        };
        let environments = own_environments(definition).unwrap_or_default();
        let parts = self.parts.entry(name.clone()).or_default();
        parts.definitions.push(definition.clone());
        parts.lists_environments = !environments.is_empty();
        for entry in &environments {
            self.add_if_chosen(&name, entry, "name", |parts| &mut parts.environments);
        }
    }

    /// The feature that a row is about, from the first of `members` that it has.
    fn owner(&self, row: &Member<'_>, members: &[&str], batch: &mut Batch<'_>) -> Option<String> {
        let name = members.iter().find_map(|member| row.peek_as::<String>(member));
        let member = members.first().copied().unwrap_or_default();
        if name.is_none() {
            batch.switch_all_off(format!(
                "{} has no {member}, so it could limit who gets any flag.",
                row.path
            ));
        }
        let name = name.filter(|name| self.parts.contains_key(name));
        if name.is_none() {
            skip_row(row, member, "feature", batch);
        }
        name
    }

    /// Keeps a part unless its `member` names another environment than the chosen one.
    fn add_if_chosen(
        &mut self,
        feature: &str,
        part: &Member<'a>,
        member: &str,
        list: for<'p> fn(&'p mut Parts<'a>) -> &'p mut Vec<Member<'a>>,
    ) {
        let Some(parts) = self.parts.get_mut(feature) else { return };
        match part.peek_as::<String>(member) {
            None if self.has_several_environments => parts.unplaced = Some(format!("{}.{member}", part.path)),
            Some(name) if Some(&name) != self.environment.as_ref() => {}
            _ => list(parts).push(part.clone()),
        }
    }

    fn add_segment_links(&mut self, lists: &Lists<'a>, batch: &mut Batch<'_>) {
        if lists.segment_links.is_empty() {
            return;
        }
        let id_in = |row: &Member<'_>, member| row.peek_as::<Text>(member).map(|id| id.to_string());
        let strategy_ids: BTreeSet<_> =
            lists.feature_strategies.iter().filter_map(|row| id_in(row, "id")).collect();
        for row in &lists.segment_links {
            let Some(id) = id_in(row, "featureStrategyId") else {
                batch.switch_all_off(format!(
                    "{} has no featureStrategyId, so it could limit who gets any flag.",
                    row.path
                ));
                skip_row(row, "featureStrategyId", "strategy", batch);
                continue;
            };
            if self.is_export && !strategy_ids.contains(&id) {
                skip_row(row, "featureStrategyId", "strategy", batch);
            }
            self.segment_links.entry(id).or_default().push(row.clone());
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.parts.keys().map(String::as_str)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.parts.contains_key(name)
    }
}

fn skip_row(row: &Member<'_>, member: &str, owner: &str, batch: &mut Batch<'_>) {
    let value = row.peek(member).map_or_else(|| "missing".into(), |value| value.shown());
    let reason = format!("It names no {owner} of this file: its {} is {value}.", quote(member));
    batch.skip(Subject::Flag, row.path.clone(), reason);
}
