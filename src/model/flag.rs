use burgee_engine::{Experiment, FlagEntry, FlagState, Key, Packed, Rules, ValueType, segments_used};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Definition, Description, Item, ItemRef, Name, Space, Timestamp, to_json};

pub type Flag = Item<FlagDefinition>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum FlagKind {
    Flag,
    Config,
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
    /// Served wherever a state has no value of its own.
    pub default_value: Packed,
    /// The master switch.
    pub enabled: bool,
}

impl FlagDefinition {
    /// An active flag that is switched on.
    pub fn new(key: &Key, kind: FlagKind, flag_type: ValueType, default_value: Packed) -> Self {
        Self {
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
            default_value,
            enabled: true,
        }
    }

    /// Inverts the master switch, which settles any schedule.
    pub fn toggle(&mut self) {
        self.enabled = !self.enabled;
        self.scheduled_at = None;
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FlagSetting {
    pub state: FlagState,
    /// Beside the state, so that replacing, promoting or restoring a state leaves it running.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub experiment: Option<Experiment>,
}

impl From<FlagState> for FlagSetting {
    fn from(state: FlagState) -> Self {
        Self { state, experiment: None }
    }
}

impl Definition for FlagDefinition {
    type Setting = FlagSetting;
    const SPACE: Space = Space::Flag;

    fn blank_setting(&self) -> FlagSetting {
        FlagState { default_value: Some(self.flag_type.zero().into()), ..FlagState::default() }.into()
    }

    fn rules(setting: &FlagSetting) -> &Rules {
        &setting.state.rules
    }

    fn uses(FlagSetting { state, .. }: &FlagSetting) -> Vec<ItemRef> {
        let flags =
            state.prerequisites.iter().map(|prerequisite| (Space::Flag, prerequisite.key.to_string()));
        flags.chain(segments_used(&state.rules).into_iter().map(|key| (Space::Segment, key))).collect()
    }

    fn entry(flag: &Flag, setting: &FlagSetting) -> (String, usize) {
        let definition = &flag.definition;
        let entry = to_json(&FlagEntry {
            id: flag.id.to_string(),
            key: flag.key.clone(),
            value_type: definition.flag_type,
            salt: definition.salt.clone(),
            enabled: definition.enabled,
            archived: definition.status == Status::Archived,
            client_visible: definition.client_visible,
            default_value: definition.default_value.clone(),
            state: setting.state.clone(),
            experiment: setting.experiment.clone(),
        });
        let bytes = entry.len();
        (entry, bytes)
    }

    fn shown(FlagSetting { state, experiment }: &FlagSetting) -> Value {
        let mut shown = json!(state);
        shown["rules"] = json!(state.rules);
        shown["prerequisites"] = json!(state.prerequisites);
        shown["experiment"] = json!(experiment);
        shown
    }

    fn due(&self) -> Option<Timestamp> {
        self.scheduled_at
    }
}
