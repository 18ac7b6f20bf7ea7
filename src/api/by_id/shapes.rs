use burgee_engine::{Key, Packed, ValueType, present};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::model::{Description, FlagItem, FlagKind, Id, Name, Status, Timestamp};

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
struct Wrapped {
    value: Packed,
}

/// `{"value": x}` with no other member stands for `x`. Anything else stands for itself.
pub fn unwrapped(mut sent: Value) -> Packed {
    match sent.as_object_mut().filter(|object| object.len() == 1).and_then(|object| object.remove("value")) {
        Some(inner) => inner.into(),
        None => sent.into(),
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Flag")]
pub struct FlagView {
    id: Id,
    project_id: Id,
    key: Key,
    name: Name,
    description: Option<Description>,
    kind: FlagKind,
    flag_type: ValueType,
    default_value: Wrapped,
    /// The master switch.
    enabled: bool,
    status: Status,
    tags: Vec<Name>,
    client_visible: bool,
    scheduled_at: Option<Timestamp>,
    created_at: Timestamp,
    updated_at: Timestamp,
}

impl FlagView {
    pub fn of(project_id: Id, flag: &FlagItem) -> Self {
        let definition = flag.definition.clone();
        Self {
            id: flag.id,
            project_id,
            key: flag.key.clone(),
            name: definition.name,
            description: definition.description,
            kind: definition.kind,
            flag_type: definition.flag_type,
            default_value: Wrapped { value: definition.default_value },
            enabled: definition.enabled,
            status: definition.status,
            tags: definition.tags,
            client_visible: definition.client_visible,
            scheduled_at: definition.scheduled_at,
            created_at: flag.created_at,
            updated_at: flag.updated_at,
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewFlagById {
    #[expect(dead_code, reason = "it locates the request before the body is read as a whole")]
    project_id: Id,
    pub key: Key,
    pub name: Name,
    pub description: Option<Description>,
    #[serde(default)]
    pub flag_type: ValueType,
    /// Bare, or wrapped as `{"value": …}`. By default `false`, or the zero of a type that has no `false`.
    #[serde(default, deserialize_with = "present")]
    pub default_value: Option<Value>,
    #[serde(default)]
    pub enabled: bool,
    #[serde(default)]
    pub status: Status,
    #[serde(default)]
    pub tags: Vec<Name>,
    #[serde(default, alias = "clientVisible")]
    pub client_visible: bool,
    pub scheduled_at: Option<Timestamp>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FlagPatchById {
    /// A rename moves nobody between buckets, and prerequisites follow it.
    pub key: Option<Key>,
    pub name: Option<Name>,
    #[serde(default, deserialize_with = "present")]
    pub description: Option<Option<Description>>,
    /// Only while no rule, experiment or state's value depends on it.
    pub flag_type: Option<ValueType>,
    /// Bare, or wrapped as `{"value": …}`. It reaches each environment whose default is still the old one, and
    /// never moves what a boolean flag serves when off.
    #[serde(default, deserialize_with = "present")]
    pub default_value: Option<Value>,
    pub enabled: Option<bool>,
    pub status: Option<Status>,
    pub tags: Option<Vec<Name>>,
    #[serde(alias = "clientVisible")]
    pub client_visible: Option<bool>,
    /// When to invert the master switch. Null cancels.
    #[serde(default, deserialize_with = "present")]
    pub scheduled_at: Option<Option<Timestamp>>,
}

#[derive(Deserialize, JsonSchema)]
pub struct FlagFilter {
    pub status: Option<Status>,
    /// `flag` by default.
    pub kind: Option<FlagKind>,
    /// Repeat it for each tag. A flag matches if it has any of them.
    #[serde(rename = "tags[]", skip_deserializing)]
    #[schemars(!skip_deserializing, default)]
    pub tags: Vec<String>,
}
