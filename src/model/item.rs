//! What flags and segments have in common: a definition, and a state in each environment.

use std::{collections::BTreeMap, fmt};

use burgee_engine::{Key, Rules};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Id, Timestamp};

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
pub type ItemRef = (Space, String);

/// The part of an item that all environments share.
pub trait Definition: Clone + PartialEq + Serialize + DeserializeOwned + 'static {
    /// The part that each environment has for itself.
    type Setting: Clone + PartialEq + Serialize + DeserializeOwned;
    const SPACE: Space;

    /// What an existing item gets in a new environment.
    fn blank_setting(&self) -> Self::Setting;

    fn rules(setting: &Self::Setting) -> &Rules;

    /// The prerequisites and segments that a setting uses.
    fn uses(setting: &Self::Setting) -> Vec<ItemRef>;

    /// The item's entry in a ruleset as history stores it, and its size once published.
    fn entry(item: &Item<Self>, setting: &Self::Setting) -> (String, usize);

    /// A setting as audit entries and diffs show it.
    fn shown(setting: &Self::Setting) -> serde_json::Value;

    /// When the scheduler must next look at the item.
    fn due(&self) -> Option<Timestamp> {
        None
    }
}

#[derive(Clone)]
pub struct Item<D: Definition> {
    pub id: Id,
    pub key: Key,
    pub definition: D,
    /// Rises with each change to the key or the definition.
    pub revision: u64,
    /// Rises with each change at all.
    pub stamp: u64,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// By environment, for the environments that were read.
    pub states: BTreeMap<Id, State<D::Setting>>,
}

#[derive(Clone)]
pub struct State<S> {
    pub setting: S,
    pub revision: u64,
    pub updated_at: Timestamp,
}

impl<S> State<S> {
    /// The write path gives it its first revision.
    pub fn unsaved(setting: S, now: Timestamp) -> Self {
        Self { setting, revision: 0, updated_at: now }
    }
}

impl<D: Definition> Item<D> {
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
