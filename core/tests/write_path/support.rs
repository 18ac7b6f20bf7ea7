#![expect(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::rc::Rc;

use burgee_core::{
    access::Principal,
    change::{Checked, Edit, Editor, SettingEdit},
    error::{ApiResult, Code},
    model::{
        Access, Credential, Definition, Entry, FlagDefinition, Id, ItemKind, Items, Protection, Role,
        Snapshot, Timestamp,
    },
    operations::{
        Operation,
        apply::ApplyDocument,
        flags::{DefinitionPatch, FlagRef, UpdateFlag},
        perform,
        rollouts::StartRollout,
        states::{ReplaceFlagState, SetSwitch},
    },
};
use burgee_engine::{FlagState, Key};

use serde_json::{Value, json};

use crate::common::{NOW_MS, WORKSPACE, document_in, empty_project};
pub use crate::common::{PROJECT, parse};

pub const HOUR: u32 = 60 * 60;

pub fn key(text: &str) -> Key {
    text.parse().unwrap()
}

pub fn flag(key: &str) -> FlagRef {
    FlagRef::KeyOfEitherKind(key.into())
}

pub fn patch(key: &str, patch: DefinitionPatch) -> UpdateFlag {
    UpdateFlag { flag: flag(key), patch, key: None, flag_type: None }
}

/// A rule that serves true to one plan.
pub fn for_plan(plan: &str) -> Value {
    json!({ "if": { "field": "plan", "$equals": plan }, "value": true })
}

/// A document with only the metric `errors`, which counts `event`.
pub fn errors_metric(name: &str, event: &str) -> ApplyDocument<'static> {
    let metric = json!({ "key": "errors", "name": name, "event": event, "kind": "count", "better": "lower" });
    document(&json!({ "metrics": [metric] }))
}

pub fn refusal<T>(result: ApiResult<T>) -> Code {
    result.err().unwrap().code
}

pub fn holder(name: &str, access: Access) -> Principal {
    Principal::Holder(Rc::new(Credential {
        id: Id::derived_from(name),
        workspace_id: Some(WORKSPACE),
        name: parse(json!(name)),
        access,
        hash: String::new(),
        hint: String::new(),
        expires_at: None,
        created_at: Timestamp::from_ms(0),
    }))
}

pub fn member(name: &str, role: Role) -> Principal {
    holder(name, Access::Member { role, grants: Vec::new() })
}

/// A token that may read, write and delete, within `limits`.
pub fn token(mut limits: Value) -> Principal {
    limits["actions"] = json!(["read", "write", "delete"]);
    limits["requireApproval"] = false.into();
    holder("token", Access::Token(parse(limits)))
}

/// With `staging` and `production`, unless it lists its own environments.
pub fn document(contents: &Value) -> ApplyDocument<'static> {
    document_in(&["staging", "production"], contents)
}

/// Keeps what D1 would.
pub struct Memory {
    pub snapshot: Snapshot,
    pub now: Timestamp,
    pub principal: Principal,
    writes: u128,
}

impl Memory {
    pub fn with(contents: &Value) -> Self {
        let mut memory = Self {
            snapshot: empty_project(),
            now: Timestamp::from_ms(NOW_MS),
            principal: Principal::Root,
            writes: 0,
        };
        memory.save(document(contents));
        memory
    }

    pub fn env(&self, key: &str) -> Id {
        self.snapshot.environments.iter().find(|environment| environment.key.as_str() == key).unwrap().id
    }

    pub fn protect(&mut self, key: &str, approvals: u8) {
        let environment = self.snapshot.environments.iter_mut().find(|found| found.key.as_str() == key);
        environment.unwrap().protection = Some(Protection { approvals });
    }

    pub fn definition(&self, key: &str) -> &FlagDefinition {
        &self.snapshot.flags[key].definition
    }

    pub fn state(&self, key: &str, environment: &str) -> &FlagState {
        &self.snapshot.flags[key].states[&self.env(environment)].setting.state
    }

    pub fn rules(&self, key: &str, environment: &str) -> Value {
        self.state(key, environment).rules.unpack().into()
    }

    pub fn switch(&self, key: &str, environment: &str, enabled: bool) -> SetSwitch {
        SetSwitch { flag: flag(key), env_id: self.env(environment), enabled }
    }

    /// Of a boolean flag, whose default becomes false.
    pub fn set_rules(&self, key: &str, environment: &str, rules: &[Value]) -> ReplaceFlagState {
        self.replace(key, environment, json!({ "rules": rules, "defaultValue": false }))
    }

    pub fn replace(&self, key: &str, environment: &str, state: Value) -> ReplaceFlagState {
        ReplaceFlagState { flag: flag(key), env_id: self.env(environment), input: parse(state) }
    }

    /// Rolls true out to those whom `condition` matches, guarded by the metric `errors`.
    pub fn start_rollout(&self, key: &str, environment: &str, condition: &Value) -> StartRollout {
        let steps = json!([{ "percent": 10, "holdSeconds": 60 }]);
        let plan = parse(json!({ "value": true, "if": condition, "steps": steps, "guards": ["errors"] }));
        StartRollout { flag: flag(key), env_id: self.env(environment), plan, live_rollouts: 0 }
    }

    /// The environment's ruleset, as history would keep it.
    pub fn ruleset(&self, environment: &str) -> Vec<Entry> {
        fn of<D: Definition>(items: &Items<D>, env_id: Id) -> impl Iterator<Item = Entry> {
            items.values().map(move |item| Entry {
                item_id: item.id,
                space: D::SPACE,
                key: item.key.to_string(),
                version: 1,
                entry: D::entry(item, &item.states[&env_id].setting),
            })
        }
        let env_id = self.env(environment);
        of(&self.snapshot.flags, env_id).chain(of(&self.snapshot.segments, env_id)).collect()
    }

    /// Saves nothing.
    pub fn attempt<O: Operation>(&self, operation: O) -> ApiResult<(Checked, O::Output)> {
        let seed = Id::from_u128(self.writes);
        let editor = Editor { principal: self.principal.clone(), now: self.now, seed, if_match: None };
        perform(operation, self.snapshot.clone(), editor)
    }

    pub fn checked(&self, operation: impl Operation) -> Checked {
        let (checked, _) = self.attempt(operation).unwrap();
        checked
    }

    pub fn save<O: Operation>(&mut self, operation: O) -> O::Output {
        let (checked, output) = self.attempt(operation).unwrap();
        self.snapshot = checked.after;
        raise_revisions(&checked.change.flags, &mut self.snapshot);
        raise_revisions(&checked.change.segments, &mut self.snapshot);
        self.writes += 1;
        output
    }
}

fn raise_revisions<D: ItemKind>(edits: &[Edit<D>], snapshot: &mut Snapshot) {
    for edit in edits {
        let Some(item) = edit.after().and_then(|after| D::items_mut(snapshot).get_mut(&after.key)) else {
            continue;
        };
        let item = Rc::make_mut(item);
        item.revision += u64::from(edit.redefines());
        for setting in edit.settings().filter(SettingEdit::differs) {
            item.states.get_mut(&setting.env_id).unwrap().revision += 1;
        }
    }
}
