use std::rc::Rc;

use burgee_core::{
    access::{Principal, Visibility},
    change::{Change, Editor, Surroundings},
    error::ApiResult,
    examples::{self, Example},
    model::{Chunks, Definition, FlagDefinition, Id, Snapshot, Timestamp},
    operations::{Operation, apply::ApplyDocument, perform},
};
use burgee_engine::{Context, Evaluation, Facts, Geo, Ruleset, same_value};
use serde_json::{Value, json};

use crate::common::{NOW_MS, document_in, empty_project, parse};

/// A boolean flag with this state in production.
pub fn flag(key: &str, state: Value) -> Value {
    let mut flag = json!({ "key": key, "type": "boolean" });
    flag["environments"]["production"] = state;
    flag
}

pub fn segment(key: &str, state: Value) -> Value {
    let mut segment = json!({ "key": key });
    segment["environments"]["production"] = state;
    segment
}

/// A state that serves true where `condition` holds.
pub fn true_if(condition: Value) -> Value {
    let mut rule = json!({ "value": true });
    rule["if"] = condition;
    json!({ "rules": [rule] })
}

/// Makes a project match `document`, which has production unless it names its environments.
pub fn apply(document: &Value) -> ApplyDocument<'static> {
    ApplyDocument { prune: true, ..document_in(&["production"], document) }
}

/// A token with this grant.
pub fn token(grant: &Value) -> Principal {
    let mut access = json!({ "actions": ["read", "write"], "requireApproval": false });
    access.as_object_mut().unwrap().extend(grant.as_object().unwrap().clone());
    Principal::Holder(Rc::new(parse(json!({
        "id": Id::from_u128(7), "name": "token", "access": { "token": access }, "hash": "", "hint": "",
        "createdAt": "2027-01-01T00:00:00Z",
    }))))
}

/// A project, and the pieces of its key lists.
#[derive(Clone)]
pub struct Stored {
    pub snapshot: Snapshot,
    pub chunks: Chunks,
    writes: u128,
}

impl Stored {
    pub fn new(document: &Value) -> Self {
        Self { snapshot: empty_project(), chunks: Chunks::new(), writes: 0 }.try_out(apply(document)).after
    }

    pub fn perform<O: Operation>(&self, operation: O) -> ApiResult<(Trial, O::Output)> {
        let (now, seed) = (Timestamp::from_ms(NOW_MS), Id::from_u128(self.writes));
        let editor = Editor { principal: Principal::Root, now, seed, if_match: None };
        let (checked, output) = perform(operation, self.snapshot.clone(), editor)?;
        let surroundings = Surroundings::of_project(&checked, self.snapshot.clone());
        let chunks = self.chunks.clone().into_iter().chain(checked.change.chunks.clone()).collect();
        let after = Self { snapshot: checked.after, chunks, writes: self.writes + 1 };
        Ok((Trial { before: self.clone(), after, change: checked.change, surroundings }, output))
    }

    pub fn try_out(&self, operation: impl Operation) -> Trial {
        let (trial, _) = self.perform(operation).unwrap();
        trial
    }

    /// Everything that the environment serves, with whole key lists.
    pub fn ruleset(&self, env_id: Id) -> Ruleset {
        let flags = self.snapshot.flags.values();
        let flags: Vec<_> =
            flags.filter_map(|flag| Some(FlagDefinition::entry(flag, flag.setting(env_id)?))).collect();
        let segments = self.snapshot.segments.values().filter_map(|segment| {
            Some(json!({ "key": segment.key, "state": segment.setting(env_id)?.unpack(&self.chunks).unwrap() }))
        });
        let segments: Value = segments.collect();
        Ruleset::from_json(&format!(r#"{{"flags":[{}],"segments":{segments}}}"#, flags.join(","))).unwrap()
    }
}

pub fn value_json<'r>(ruleset: &'r Ruleset, key: &str, context: &Context<'_>, geo: &Geo) -> &'r str {
    let mut evaluation = Evaluation::new(ruleset, context, Facts { now_ms: NOW_MS, geo: Some(geo) });
    ruleset.find(key).map_or("null", |flag| evaluation.flag(flag).value_json())
}

pub fn geo(request: &Value) -> Geo {
    let text = |name: &str| request[name].as_str().map(String::from);
    let (country, continent, region, city) =
        (text("country"), text("continent"), text("region"), text("city"));
    Geo { country, continent, region, city, is_eu: request["isEU"].as_bool() }
}

pub fn origins() -> Vec<Geo> {
    let known = [("DE", true), ("FR", true), ("US", false), ("BR", false), ("JP", false)];
    let known = known.map(|(country, is_eu)| geo(&json!({ "country": country, "isEU": is_eu })));
    known.into_iter().chain([Geo::default()]).collect()
}

pub struct Trial {
    pub before: Stored,
    pub after: Stored,
    pub change: Change,
    pub surroundings: Surroundings,
}

impl Trial {
    /// The stored pieces that the search asks for.
    pub fn chunks_asked_for(&self) -> Chunks {
        let affected = self.surroundings.affected(&self.change);
        let needed = examples::chunks_needed(&self.change, &self.surroundings, &affected).into_iter();
        let stored = needed.filter(|hash| !self.change.chunks.contains_key(hash));
        stored.map(|hash| (hash.clone(), self.before.chunks[&hash].clone())).collect()
    }

    pub fn unchecked_examples(&self, principal: &Principal, chunks: &Chunks) -> Vec<Example> {
        let (affected, now) = (self.surroundings.affected(&self.change), Timestamp::from_ms(NOW_MS));
        examples::find(&self.change, &self.surroundings, &affected, chunks, now, Visibility::of(principal))
    }

    pub fn examples(&self) -> Vec<Value> {
        self.examples_for(&Principal::Root)
    }

    /// As JSON. Fails unless each is true.
    pub fn examples_for(&self, principal: &Principal) -> Vec<Value> {
        let examples = self.unchecked_examples(principal, &self.chunks_asked_for());
        assert!(examples.len() <= 10);
        for environment in &self.after.snapshot.environments {
            let mut here = examples.iter().filter(|example| example.env_id == environment.id).peekable();
            if here.peek().is_some() {
                let [before, after] =
                    [&self.before, &self.after].map(|stored| stored.ruleset(environment.id));
                here.for_each(|example| self.check(example, &before, &after));
            }
        }
        examples.iter().map(|example| json!(example)).collect()
    }

    fn check(&self, example: &Example, before: &Ruleset, after: &Ruleset) {
        let context = Context::from_json(example.context.json()).unwrap();
        assert!(example.context.unpack()["targetingKey"].is_string(), "{example:?}");
        assert!(!same_value(&example.before.unpack(), &example.after.unpack()), "{example:?}");
        let id = self.after.snapshot.flags.get(example.key.as_str()).map(|flag| flag.id);
        let old = id.and_then(|id| self.before.snapshot.by_id::<FlagDefinition>(id));
        let old_key = old.map_or(example.key.as_str(), |flag| &flag.key);
        for geo in example.request.as_ref().map_or_else(origins, |request| vec![geo(&json!(request))]) {
            assert_eq!(value_json(before, old_key, &context, &geo), example.before.json(), "{example:?}");
            assert_eq!(value_json(after, &example.key, &context, &geo), example.after.json(), "{example:?}");
        }
    }
}

pub fn trial(before: &Value, after: &Value) -> Trial {
    Stored::new(before).try_out(apply(after))
}

/// The examples of replacing one boolean flag's state.
pub fn examples_of_state(before: Value, after: Value) -> Vec<Value> {
    let [before, after] = [before, after].map(|state| json!({ "flags": [flag("checkout", state)] }));
    trial(&before, &after).examples()
}

/// What the examples have at `pointer`, as in `/context/plan`: sorted, and without repeats.
pub fn distinct(examples: &[Value], pointer: &str) -> Value {
    let mut values: Vec<_> =
        examples.iter().map(|found| found.pointer(pointer).cloned().unwrap_or_default()).collect();
    values.sort_by_key(Value::to_string);
    values.dedup();
    values.into()
}
