use std::fmt;

use burgee_engine::{
    Experiment, FlagEntry, FlagState, GuardedRollout, Key, Packed, Rules, ValueType, digest, same_value,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Definition, Description, Difference, FieldChanges, Item, ItemRef, Name, Space, Timestamp, differences,
    to_json,
};

const REMEMBERED_SCHEDULES: usize = 20;

pub type FlagItem = Item<FlagDefinition>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum FlagKind {
    Flag,
    Config,
}

impl fmt::Display for FlagKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Flag => "flag",
            Self::Config => "config",
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Active,
    Archived,
}

/// The field names are stored, and audit entries show them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FlagDefinition {
    pub name: Name,
    pub description: Option<Description>,
    pub kind: FlagKind,
    pub flag_type: ValueType,
    pub json_schema: Option<Packed>,
    pub tags: Vec<Name>,
    pub status: Status,
    pub client_visible: bool,
    /// The key at creation, so that a rename moves nobody.
    pub salt: String,
    pub scheduled_at: Option<Timestamp>,
    /// The latest times that ran, or were cancelled or moved. A project's document or a stale form may go on
    /// repeating one, and that must not bring it back.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub settled_schedules: Vec<Timestamp>,
    /// The flag's own default, served wherever a state has no `defaultValue`.
    pub default_value: Packed,
    /// Only where the [fallback value](Self::fallback_value) is not `default_value`, as for a boolean flag
    /// that is true when on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub off_value: Option<Packed>,
    /// The master switch.
    pub enabled: bool,
}

impl FlagDefinition {
    /// An active flag that is switched on. A boolean flag serves false when off, whatever its default.
    pub fn new(key: &Key, kind: FlagKind, flag_type: ValueType, default_value: Packed) -> Self {
        let mut definition = Self {
            name: key.into(),
            description: None,
            kind,
            flag_type,
            json_schema: None,
            tags: Vec::new(),
            status: Status::Active,
            client_visible: false,
            salt: key.to_string(),
            scheduled_at: None,
            settled_schedules: Vec::new(),
            default_value: flag_type.zero().into(),
            off_value: None,
            enabled: true,
        };
        definition.set_default(default_value);
        definition
    }

    /// Whether switching it off should mean false. A config's boolean is a setting like any other.
    pub fn is_boolean_flag(&self) -> bool {
        self.kind == FlagKind::Flag && self.flag_type == ValueType::Boolean
    }

    /// Served when the flag is off, wherever a state has no `offValue`.
    pub fn fallback_value(&self) -> &Packed {
        self.off_value.as_ref().unwrap_or(&self.default_value)
    }

    /// This never moves what a boolean flag serves when off. Any other flag's fallback value follows it.
    pub fn set_default(&mut self, value: Packed) {
        let fallback = if self.is_boolean_flag() { self.fallback_value() } else { &value }.clone();
        self.set_values(value, fallback);
    }

    pub fn set_values(&mut self, default_value: Packed, fallback_value: Packed) {
        self.off_value = Some(fallback_value).filter(|fallback| *fallback != default_value);
        self.default_value = default_value;
    }

    /// What a state serves when the flag is on and no rule applies.
    pub fn default_in<'a>(&'a self, state: &'a FlagState) -> &'a Packed {
        state.default_value.as_ref().unwrap_or(&self.default_value)
    }

    pub fn off_value_in<'a>(&'a self, state: &'a FlagState) -> &'a Packed {
        state.off_value.as_ref().unwrap_or(self.fallback_value())
    }

    /// Differs after any edit of whom a state serves what while it is on.
    pub fn targeting_hash(&self, state: &FlagState) -> String {
        let targeting =
            (&state.rules, &state.prerequisites, &state.mutex_group, self.default_in(state), &self.salt);
        format!("{:016x}", digest(0, &to_json(&targeting)))
    }

    /// Whether the flag is active, and on by both of its switches.
    pub fn serves(&self, state: &FlagState) -> bool {
        self.status == Status::Active && self.enabled && state.enabled
    }

    /// Inverts the master switch, as its schedule asks.
    pub fn run_schedule(&mut self) {
        self.enabled = !self.enabled;
        self.settle_schedule();
    }

    pub fn settle_schedule(&mut self) {
        let Some(time) = self.scheduled_at.take() else { return };
        self.settled_schedules.retain(|earlier| *earlier != time);
        self.settled_schedules.push(time);
        if self.settled_schedules.len() > REMEMBERED_SCHEDULES {
            self.settled_schedules.remove(0);
        }
    }

    /// Whether `time` was once its schedule, and no longer is.
    pub fn has_settled(&self, time: Timestamp) -> bool {
        self.scheduled_at != Some(time) && self.settled_schedules.contains(&time)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FlagSetting {
    pub state: FlagState,
    /// Beside the state, so that replacing, promoting or restoring a state leaves it running.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub experiment: Option<Experiment>,
    /// A guarded rollout that is running or paused. It is beside the state for the same reason.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rollout: Option<GuardedRollout>,
}

impl FlagSetting {
    /// How many rules come before its rollout. Rules for particular people do, so that their exceptions hold. It
    /// goes ahead of the first rule that is for everyone or for the same people, which would leave it nobody.
    pub fn rollout_position(&self) -> Option<usize> {
        let condition = self.rollout.as_ref()?.condition.as_ref().map(Packed::unpack).unwrap_or_default();
        let is_superseded = |rule: &Value| {
            rule["enabled"] != false && (rule["if"].is_null() || same_value(&rule["if"], &condition))
        };
        Some(self.state.rules.unpack().iter().take_while(|rule| !is_superseded(rule)).count())
    }

    /// Its rules, with its rollout among them as `as_rule` writes it.
    pub fn rules_with_rollout(&self, as_rule: impl FnOnce(&GuardedRollout) -> Value) -> Vec<Value> {
        let mut rules = self.state.rules.unpack();
        if let Some((rollout, position)) = self.rollout.as_ref().zip(self.rollout_position()) {
            rules.insert(position, as_rule(rollout));
        }
        rules
    }

    /// Its rules, with one that serves what its rollout does to the same people.
    pub fn rules_in_effect(&self) -> Vec<Value> {
        self.rules_with_rollout(|rollout| {
            let mut rule = json!(rollout);
            rule["shareHash"] = json!({ "scheme": "xxh64", "salt": rollout.id });
            rule
        })
    }

    /// The segments that its rollout's condition uses.
    pub fn rollout_segments(&self) -> Vec<ItemRef> {
        let condition = self.rollout.as_ref().and_then(|rollout| rollout.condition.as_ref());
        condition.map(ItemRef::segments_in_condition).unwrap_or_default()
    }
}

impl From<FlagState> for FlagSetting {
    fn from(state: FlagState) -> Self {
        Self { state, experiment: None, rollout: None }
    }
}

/// A flag's entry in history, which is published as it is.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StoredFlag {
    #[serde(flatten)]
    pub entry: FlagEntry,
    /// The definition's `off_value`. The engine passes over it, and finds it in the state if it applies there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback_value: Option<Packed>,
    /// The state's `offValue` is only a copy of `fallback_value`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    inherits_off_value: bool,
}

impl StoredFlag {
    /// The setting as it was saved.
    pub fn own_setting(&self) -> FlagSetting {
        let mut state = self.entry.state.clone();
        state.off_value.take_if(|_| self.inherits_off_value);
        let rollout = take_rollout(&mut state.rules);
        FlagSetting { state, experiment: self.entry.experiment.clone(), rollout }
    }
}

fn take_rollout(published: &mut Rules) -> Option<GuardedRollout> {
    // This spares unpacking nearly all rules.
    if !published.json().contains(GuardedRollout::RULE_MEMBER) {
        return None;
    }
    let mut rules = published.unpack();
    let position = rules.iter().position(|rule| rule.get(GuardedRollout::RULE_MEMBER).is_some())?;
    let rollout = rules.remove(position)[GuardedRollout::RULE_MEMBER].take();
    *published = rules.into();
    serde_json::from_value(rollout).ok()
}

impl Definition for FlagDefinition {
    type Setting = FlagSetting;
    const SPACE: Space = Space::Flag;

    fn noun(&self) -> String {
        self.kind.to_string()
    }

    fn blank_setting(&self) -> FlagSetting {
        FlagState { default_value: Some(self.flag_type.zero().into()), ..FlagState::default() }.into()
    }

    fn rules(setting: &FlagSetting) -> &Rules {
        &setting.state.rules
    }

    fn compiled_rules(setting: &FlagSetting) -> Rules {
        match setting.rollout {
            Some(_) => setting.rules_in_effect().into(),
            None => setting.state.rules.clone(),
        }
    }

    fn uses(setting: &FlagSetting) -> Vec<ItemRef> {
        let state = &setting.state;
        let flags =
            state.prerequisites.iter().map(|prerequisite| ItemRef::new(Space::Flag, &prerequisite.key));
        flags.chain(ItemRef::segments_in(&state.rules)).chain(setting.rollout_segments()).collect()
    }

    fn entry(flag: &FlagItem, setting: &FlagSetting) -> String {
        let (definition, mut state) = (&flag.definition, setting.state.clone());
        let inherits_off_value = state.off_value.is_none() && definition.off_value.is_some();
        if inherits_off_value {
            state.off_value.clone_from(&definition.off_value);
        }
        if setting.rollout.is_some() {
            state.rules =
                setting.rules_with_rollout(|rollout| json!({ GuardedRollout::RULE_MEMBER: rollout })).into();
        }
        let entry = FlagEntry {
            id: flag.id.to_string(),
            key: flag.key.clone(),
            value_type: definition.flag_type,
            salt: definition.salt.clone(),
            enabled: definition.enabled,
            archived: definition.status == Status::Archived,
            client_visible: definition.client_visible,
            default_value: definition.default_value.clone(),
            state,
            experiment: setting.experiment.clone(),
        };
        to_json(&StoredFlag { entry, fallback_value: definition.off_value.clone(), inherits_off_value })
    }

    fn shown(FlagSetting { state, experiment, rollout }: &FlagSetting) -> Value {
        let mut shown = json!(state);
        shown["rules"] = json!(state.rules);
        shown["prerequisites"] = json!(state.prerequisites);
        shown["experiment"] = json!(experiment);
        if let Some(rollout) = rollout {
            shown["rollout"] = json!(rollout);
        }
        shown
    }

    /// Only a boolean flag's two values can move apart, so only it has a `fallback_value` of its own here.
    fn definition_changes(before: Option<&Self>, after: Option<&Self>) -> FieldChanges {
        let mut changes = differences(&json!(before), &json!(after));
        changes.remove("settled_schedules");
        changes.remove("off_value");
        let [from, to] = [before, after].map(|definition| definition.map(Self::fallback_value));
        if from != to && before.into_iter().chain(after).any(Self::is_boolean_flag) {
            changes.insert("fallback_value".into(), Difference::new(from, to));
        }
        changes
    }

    fn due(&self) -> Option<Timestamp> {
        self.scheduled_at
    }
}
