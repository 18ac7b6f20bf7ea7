//! What flags and segments have in common: a definition, and a state in each environment.

use std::{collections::BTreeMap, fmt};

use burgee_engine::{Key, Packed, Rules, segments_used};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{Chunks, FieldChanges, Id, Timestamp, differences};

/// Flags and configs share one space of keys. Segments have their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Space {
    Flag,
    Segment,
}

impl fmt::Display for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Flag => "flag",
            Self::Segment => "segment",
        })
    }
}

/// An item named by its key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ItemRef {
    pub space: Space,
    pub key: String,
}

impl ItemRef {
    pub fn new(space: Space, key: &str) -> Self {
        Self { space, key: key.into() }
    }

    pub fn segments_in(rules: &Rules) -> Vec<Self> {
        segments_used(rules).into_iter().map(|key| Self { space: Space::Segment, key }).collect()
    }

    pub fn segments_in_condition(condition: &Packed) -> Vec<Self> {
        Self::segments_in(&vec![json!({ "if": condition })].into())
    }
}

/// An item's entry in one ruleset, as history stores it.
#[derive(Clone, Deserialize)]
pub struct Entry {
    pub item_id: Id,
    pub space: Space,
    pub key: String,
    pub version: u64,
    pub entry: String,
}

/// The part of an item that all environments share.
pub trait Definition: Clone + PartialEq + Serialize + DeserializeOwned + 'static {
    /// The part that each environment has for itself.
    type Setting: Clone + PartialEq + Serialize + DeserializeOwned;
    const SPACE: Space;

    /// What people call it.
    fn noun(&self) -> String {
        Self::SPACE.to_string()
    }

    /// What an existing item gets in a new environment.
    fn blank_setting(&self) -> Self::Setting;

    fn rules(setting: &Self::Setting) -> &Rules;

    /// With whatever else the evaluator compiles as a rule.
    fn compiled_rules(setting: &Self::Setting) -> Rules {
        Self::rules(setting).clone()
    }

    /// The prerequisites and segments that a setting uses.
    fn uses(setting: &Self::Setting) -> Vec<ItemRef>;

    /// The item's entry in a ruleset, as history stores it.
    fn entry(item: &Item<Self>, setting: &Self::Setting) -> String;

    /// What publishing adds to the entry's size.
    fn key_list_bytes(_: &Self::Setting) -> usize {
        0
    }

    /// A setting as audit entries and diffs show it.
    fn shown(setting: &Self::Setting) -> Value;

    /// `chunks` holds the pieces in which long key lists differ.
    fn setting_changes(
        before: Option<&Self::Setting>,
        after: Option<&Self::Setting>,
        _chunks: &Chunks,
    ) -> FieldChanges {
        differences(&before.map(Self::shown).into(), &after.map(Self::shown).into())
    }

    fn definition_changes(before: Option<&Self>, after: Option<&Self>) -> FieldChanges {
        differences(&json!(before), &json!(after))
    }

    /// When the scheduler must next look at the item.
    fn due(&self) -> Option<Timestamp> {
        None
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Item<D: Definition> {
    pub id: Id,
    pub key: Key,
    pub definition: D,
    /// Rises with each change to the key or the definition.
    pub revision: u64,
    /// Rises with each change to the definition or to any state. Writers compare it to detect a race.
    pub stamp: u64,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// By environment, for the environments that were read.
    pub states: BTreeMap<Id, ItemState<D::Setting>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ItemState<S> {
    pub setting: S,
    pub revision: u64,
    pub updated_at: Timestamp,
}

impl<S> ItemState<S> {
    /// The write path gives it its first revision.
    pub fn unsaved(setting: S, now: Timestamp) -> Self {
        Self { setting, revision: 0, updated_at: now }
    }
}

impl<D: Definition> Item<D> {
    pub fn reference(&self) -> ItemRef {
        ItemRef::new(D::SPACE, &self.key)
    }

    /// A copy with only some environments' states.
    pub fn only_in(&self, keeps: impl Fn(Id) -> bool) -> Self {
        let mut copy = self.clone();
        copy.states.retain(|env_id, _| keeps(*env_id));
        copy
    }

    pub fn setting(&self, env_id: Id) -> Option<&D::Setting> {
        self.states.get(&env_id).map(|state| &state.setting)
    }

    /// The id is part of it, so that an item made again under the same key does not match.
    pub fn etag(&self) -> String {
        format!("W/\"{:.8}-{}\"", self.id.digits(), self.revision)
    }

    pub fn state_etag(&self, env_id: Id) -> String {
        let revision = self.states.get(&env_id).map_or(0, |state| state.revision);
        format!("W/\"{:.8}-{:.8}-{revision}\"", self.id.digits(), env_id.digits())
    }
}
