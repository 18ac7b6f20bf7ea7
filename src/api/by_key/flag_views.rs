//! How a flag or config is shown by key.

use burgee_core::operations::states::Inherited;
use burgee_engine::{GuardedRollout, Key, Packed, Prerequisite, Rules, ValueType};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Description, FlagItem, FlagKind, Id, Name, Status, Timestamp};

#[derive(Deserialize, JsonSchema)]
pub struct StatusFilter {
    /// Both, by default.
    pub status: Option<Status>,
}

impl StatusFilter {
    pub fn admits(&self, flag: &FlagItem) -> bool {
        self.status.is_none_or(|status| status == flag.definition.status)
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct SharedFields {
    id: Id,
    project_id: Id,
    key: Key,
    kind: FlagKind,
    #[serde(rename = "type")]
    value_type: ValueType,
    name: Name,
    description: Option<Description>,
    json_schema: Option<Packed>,
    tags: Vec<Name>,
    status: Status,
    client_visible: bool,
    salt: String,
    /// Served when the flag is off, wherever a state has no `offValue`. Setting it sets `ownDefault` too.
    fallback_value: Packed,
    /// Served wherever a state has no `defaultValue`. It differs from `fallbackValue` only in a boolean flag.
    own_default: Packed,
    scheduled_at: Option<Timestamp>,
    created_at: Timestamp,
}

impl SharedFields {
    fn of(project_id: Id, flag: &FlagItem) -> Self {
        let definition = flag.definition.clone();
        Self {
            id: flag.id,
            project_id,
            key: flag.key.clone(),
            kind: definition.kind,
            value_type: definition.flag_type,
            name: definition.name,
            description: definition.description,
            json_schema: definition.json_schema,
            tags: definition.tags,
            status: definition.status,
            client_visible: definition.client_visible,
            salt: definition.salt,
            fallback_value: flag.definition.fallback_value().clone(),
            own_default: definition.default_value,
            scheduled_at: definition.scheduled_at,
            created_at: flag.created_at,
        }
    }
}

/// What all environments share of a flag or config.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ProjectFlag {
    #[serde(flatten)]
    shared: SharedFields,
    /// The master switch.
    enabled: bool,
    updated_at: Timestamp,
}

impl ProjectFlag {
    pub fn of(project_id: Id, flag: &FlagItem) -> Self {
        Self {
            shared: SharedFields::of(project_id, flag),
            enabled: flag.definition.enabled,
            updated_at: flag.updated_at,
        }
    }
}

/// A flag or config with its state in one environment.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct EnvironmentFlag {
    #[serde(flatten)]
    shared: SharedFields,
    env_id: Id,
    master_enabled: bool,
    /// This environment's switch.
    enabled: bool,
    default_value: Packed,
    off_value: Packed,
    /// Which of the two values above are only the flag's `ownDefault` and `fallbackValue` showing through.
    inherited: Vec<Inherited>,
    rules: Rules,
    prerequisites: Vec<Prerequisite>,
    mutex_group: Option<Key>,
    /// The experiment that is running here.
    experiment_id: Option<String>,
    /// The guarded rollout that is running or paused here, at its present step. Absent if there is none.
    #[serde(skip_serializing_if = "Option::is_none")]
    rollout: Option<GuardedRollout>,
    updated_at: Timestamp,
}

impl EnvironmentFlag {
    pub fn of(project_id: Id, env_id: Id, flag: &FlagItem) -> Option<Self> {
        let held = flag.states.get(&env_id)?;
        let state = held.setting.state.clone();
        let own = [(Inherited::DefaultValue, &state.default_value), (Inherited::OffValue, &state.off_value)];
        Some(Self {
            shared: SharedFields::of(project_id, flag),
            env_id,
            master_enabled: flag.definition.enabled,
            enabled: state.enabled,
            inherited: own.into_iter().filter(|(_, value)| value.is_none()).map(|(name, _)| name).collect(),
            default_value: flag.definition.default_in(&state).clone(),
            off_value: flag.definition.off_value_in(&state).clone(),
            rules: state.rules,
            prerequisites: state.prerequisites,
            mutex_group: state.mutex_group,
            experiment_id: held.setting.experiment.as_ref().map(|experiment| experiment.id.clone()),
            rollout: held.setting.rollout.clone(),
            updated_at: held.updated_at.max(flag.updated_at),
        })
    }
}
