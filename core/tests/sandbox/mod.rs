//! A project in memory, and seeded rules, for the tests of summaries and warnings.
#![allow(dead_code, reason = "each of the two test crates uses a part")]

pub mod seeded;

use burgee_core::{
    access::Principal,
    change::{Checked, Editor},
    model::{ExperimentRecord, Id, Snapshot, Timestamp},
    operations::{
        Operation,
        apply::ApplyDocument,
        copying::Promote,
        experiments::CreateExperiment,
        flags::{DefinitionPatch, FlagRef, UpdateFlag},
        perform,
        segments::ReplaceSegmentState,
        states::{ReplaceFlagState, SetSwitch},
    },
};
use serde_json::{Value, json};

pub use crate::common::parse;
use crate::common::{NOW_MS, document_in, empty_project};

pub fn leaf(field: &str, operator: &str, literal: impl Into<Value>) -> Value {
    json!({ "field": field, operator: literal.into() })
}

/// A rule that serves true.
pub fn when(condition: Value) -> Value {
    Value::from_iter([("if", condition), ("value", true.into())])
}

pub fn for_plan(plan: &str) -> Value {
    when(leaf("plan", "$equals", plan))
}

/// A boolean flag with the same state in both environments.
pub fn flag(key: &str, state: &Value) -> Value {
    json!({ "key": key, "type": "boolean", "environments": { "staging": state, "production": state } })
}

pub fn patch(key: &str, patch: DefinitionPatch) -> UpdateFlag {
    UpdateFlag { flag: FlagRef::KeyOfEitherKind(key.into()), patch, key: None, flag_type: None }
}

/// With `staging` and `production`, unless it lists its own environments. What it lacks is deleted.
pub fn document(contents: &Value) -> ApplyDocument<'static> {
    ApplyDocument { prune: true, ..document_in(&["staging", "production"], contents) }
}

pub struct Sandbox {
    pub snapshot: Snapshot,
    pub now: Timestamp,
    writes: u128,
}

impl Sandbox {
    pub fn with(contents: &Value) -> Self {
        let mut sandbox = Self { snapshot: empty_project(), now: Timestamp::from_ms(NOW_MS), writes: 0 };
        sandbox.save(document(contents));
        sandbox
    }

    /// With the boolean flag `checkout`.
    pub fn with_rules(rules: &[Value]) -> Self {
        Self::with(&json!({ "flags": [flag("checkout", &json!({ "rules": rules, "defaultValue": false }))] }))
    }

    pub fn env(&self, key: &str) -> Id {
        self.snapshot.environments.iter().find(|environment| environment.key.as_str() == key).unwrap().id
    }

    pub fn attempt(&self, operation: impl Operation) -> Checked {
        let seed = Id::from_u128(self.writes);
        let editor = Editor { principal: Principal::Root, now: self.now, seed, if_match: None };
        perform(operation, self.snapshot.clone(), editor)
            .unwrap_or_else(|refusal| panic!("{}", refusal.error))
            .0
    }

    /// Gives the experiment that it changed, if any.
    pub fn save(&mut self, operation: impl Operation) -> Option<ExperimentRecord> {
        let checked = self.attempt(operation);
        (self.snapshot, self.writes) = (checked.after, self.writes + 1);
        checked.change.experiments.first().map(|experiment| experiment.latest().clone())
    }

    /// In production, as are the operations below.
    pub fn put(&self, key: &str, state: Value) -> ReplaceFlagState {
        let flag = FlagRef::KeyOfEitherKind(key.into());
        ReplaceFlagState { flag, env_id: self.env("production"), input: parse(state) }
    }

    pub fn put_rules(&self, rules: &[Value]) -> ReplaceFlagState {
        self.put("checkout", json!({ "rules": rules, "defaultValue": false }))
    }

    pub fn put_segment(&self, key: &str, state: Value) -> ReplaceSegmentState {
        ReplaceSegmentState { key: key.into(), env_id: self.env("production"), input: parse(state) }
    }

    pub fn switch(&self, key: &str, enabled: bool) -> SetSwitch {
        SetSwitch { flag: FlagRef::KeyOfEitherKind(key.into()), env_id: self.env("production"), enabled }
    }

    pub fn promote(&self, key: &str) -> Promote {
        Promote {
            env_id: self.env("production"),
            from: self.env("staging"),
            keys: Some(vec![parse(key.into())]),
            keep_switches: false,
            brings_segments: true,
        }
    }

    /// On `checkout`.
    pub fn experiment(&self) -> CreateExperiment {
        CreateExperiment {
            flag_id: self.snapshot.flags["checkout"].id,
            environment: "production".into(),
            name: parse("One page".into()),
            variants: parse(json!([
                { "key": "control", "value": false, "percentage": 50 },
                { "key": "new", "value": true, "percentage": 50 },
            ])),
            metrics: Vec::new(),
            existing: 0,
        }
    }
}

pub fn users(numbers: std::ops::Range<u32>) -> Vec<String> {
    numbers.map(|number| format!("user-{number}")).collect()
}
