//! Evaluates the people that the search proposes, on both sides, and keeps those who get another value.

use std::collections::BTreeSet;

use burgee_engine::{Context, Evaluation, Facts, Geo, Packed, Ruleset};
use serde_json::Value;

use super::{
    Example,
    budget::{Budget, cost},
    domains::Domains,
    in_turns,
    key_lists::KeyLists,
    person::{MADE_UP_KEY, Person},
    scene::Scene,
    versions::Side,
};
use crate::model::{Definition, FlagDefinition, KeyList, Timestamp, to_json};

/// With more combinations of request data than this, an example is taken to depend on them.
const MAX_ORIGINS: usize = 64;

/// What one side serves one context.
#[derive(PartialEq)]
struct Served {
    value: Packed,
    rule_id: Option<String>,
}

/// The target on one side, compiled.
struct CompiledSide<'a> {
    ruleset: Ruleset,
    key: Option<&'a str>,
}

impl<'a> CompiledSide<'a> {
    /// Key lists are cut down to `keys`, so it is right for those keys only.
    fn new(
        scene: &Scene<'a>,
        side: Side,
        lists: &KeyLists<'_>,
        keys: &BTreeSet<&str>,
        budget: &mut Budget,
    ) -> Option<Self> {
        let excerpt = scene.excerpt(side);
        let flags: Vec<_> =
            excerpt.flags.values().map(|flag| FlagDefinition::entry(flag.item, flag.setting)).collect();
        let mut cut = |list: &KeyList| {
            let (list, mut kept) = (lists.open(list), Vec::<&str>::new());
            for key in keys {
                kept.extend(list.contains(key, budget)?.then_some(*key));
            }
            Some(to_json(&kept))
        };
        let mut segments = Vec::new();
        for (key, segment) in &excerpt.segments {
            let (rules, allowed, denied) =
                (segment.rules.json(), cut(&segment.allow_list)?, cut(&segment.deny_list)?);
            let state = format!(r#"{{"rules":{rules},"allowList":{allowed},"denyList":{denied}}}"#);
            segments.push(format!(r#"{{"key":{},"state":{state}}}"#, to_json(key)));
        }
        let text = format!(r#"{{"flags":[{}],"segments":[{}]}}"#, flags.join(","), segments.join(","));
        let key = scene.target.flag(side).map(|flag| flag.key.as_str());
        Some(Self { ruleset: Ruleset::from_json(&text).ok()?, key })
    }

    fn serve(&self, context: &Context<'_>, facts: Facts<'_>) -> Option<Served> {
        let Some(key) = self.key else { return Some(Served { value: Packed::default(), rule_id: None }) };
        let outcome = Evaluation::new(&self.ruleset, context, facts).flag(self.ruleset.find(key)?);
        let value = Packed::from_json(outcome.value_json().into()).ok()?;
        Some(Served { value, rule_id: outcome.rule_id().map(String::from) })
    }
}

#[derive(PartialEq)]
struct BeforeAndAfter {
    before: Served,
    after: Served,
    depends_on_request: bool,
}

struct BothSides<'a> {
    before: CompiledSide<'a>,
    after: CompiledSide<'a>,
    /// One for each way in which the rules can see a request. `None` if not all are known.
    origins: Option<Vec<Geo>>,
    now: Timestamp,
    evaluation_cost: usize,
}

impl BothSides<'_> {
    fn compare(&self, person: &Person, budget: &mut Budget) -> Option<BeforeAndAfter> {
        let text = to_json(&person.context());
        let context = Context::from_json(&text).ok()?;
        let mut serve = |geo: &Geo| {
            let facts = Facts { now_ms: self.now.ms(), geo: Some(geo) };
            let served = [self.before.serve(&context, facts)?, self.after.serve(&context, facts)?];
            let bytes: usize = served.iter().map(|served| served.value.json().len()).sum();
            budget.spend(self.evaluation_cost + text.len() + bytes).map(|()| served)
        };
        let [before, after] = serve(&person.geo())?;
        let mut depends_on_request = self.origins.is_none();
        for geo in self.origins.iter().flatten() {
            let [old, new] = serve(geo)?;
            if old.value != before.value || new.value != after.value {
                depends_on_request = true;
                break;
            }
        }
        Some(BeforeAndAfter { before, after, depends_on_request })
    }

    /// Without the attributes, and the particular key, that make no difference.
    fn smallest(&self, person: &Person, compared: &BeforeAndAfter, budget: &mut Budget) -> Person {
        let mut smallest = person.clone();
        for field in person.fields().filter(|field| !field.is_request()) {
            if budget.spend(cost::CONTEXT * smallest.fields().count()).is_none() {
                break;
            }
            let smaller = smallest.clone().with(field, Value::Null);
            if self.compare(&smaller, budget).as_ref() == Some(compared) {
                smallest = smaller;
            }
        }
        smallest
    }
}

fn origins(domains: &Domains) -> Option<Vec<Geo>> {
    let mut origins = vec![Person::default()];
    for domain in domains.domains.iter().filter(|domain| domain.field.is_request()) {
        if domain.is_partial || domain.is_hashed || origins.len() * domain.values.len() > MAX_ORIGINS {
            return None;
        }
        let with_each = |origin: &Person| {
            domain
                .values
                .iter()
                .map(|value| origin.clone().with(&domain.field, value.clone()))
                .collect::<Vec<_>>()
        };
        origins = origins.iter().flat_map(with_each).collect();
    }
    Some(origins.iter().map(Person::geo).collect())
}

/// Those with different pairs of values come first.
pub fn examples(
    scene: &Scene<'_>,
    lists: &KeyLists<'_>,
    domains: &Domains,
    people: &[Person],
    now: Timestamp,
    budget: &mut Budget,
) -> Option<Vec<Example>> {
    if people.is_empty() {
        return None;
    }
    let keys = people.iter().map(Person::key).chain([MADE_UP_KEY]).collect();
    let sides = BothSides {
        before: CompiledSide::new(scene, Side::Before, lists, &keys, budget)?,
        after: CompiledSide::new(scene, Side::After, lists, &keys, budget)?,
        origins: origins(domains),
        now,
        evaluation_cost: cost::CONTEXT + domains.passing.len() * cost::TEST,
    };
    let mut by_values: Vec<Vec<Example>> = Vec::new();
    for person in people {
        let Some(compared) = sides.compare(person, budget) else { continue };
        if compared.before.value == compared.after.value {
            continue;
        }
        let person = budget.at_most(budget.left() / 2, |budget| sides.smallest(person, &compared, budget));
        let example = Example {
            context: person.context().into(),
            key: scene.target.key.into(),
            env_id: scene.target.environment.id,
            environment: scene.target.environment.key.to_string(),
            before: compared.before.value,
            after: compared.after.value,
            request: compared.depends_on_request.then(|| person.request().into()),
        };
        let has_values = |other: &Example| other.before == example.before && other.after == example.after;
        let repeats = |other: &Example| other.context == example.context && other.request == example.request;
        match by_values.iter_mut().find(|group| group.iter().any(has_values)) {
            Some(group) if group.iter().any(repeats) => {}
            Some(group) => group.push(example),
            None => by_values.push(vec![example]),
        }
    }
    Some(in_turns(by_values)).filter(|examples| !examples.is_empty())
}
