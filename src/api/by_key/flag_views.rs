//! How a flag or config is shown by key.

use std::rc::Rc;

use burgee_engine::{Key, Packed, Prerequisite, Rules, ValueType};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    api::http::Call,
    error::{ApiResult, Code},
    model::{Description, Flag, FlagKind, Id, Name, Status, Timestamp},
    store::Snapshot,
};

/// The two sets of routes are alike, and each sees only its own kind.
pub fn kind_of(call: &Call) -> FlagKind {
    if call.route.path.contains("/configs") { FlagKind::Config } else { FlagKind::Flag }
}

/// The flag or config that the path names.
pub fn named(call: &Call, snapshot: &Snapshot) -> ApiResult<Rc<Flag>> {
    let key = call.parameter("key");
    let (noun, other) =
        if kind_of(call) == FlagKind::Config { ("config", "flag") } else { ("flag", "config") };
    match snapshot.flags.get(key) {
        Some(flag) if flag.definition.kind == kind_of(call) => Ok(flag.clone()),
        Some(_) => {
            Err(Code::NotFound
                .because(format!("{key:?} is a {other}, not a {noun}. Use the /{other}s routes.")))
        }
        None => Err(Code::NotFound.because(format!("The {noun} {key:?} was not found."))),
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct StatusFilter {
    /// Both, by default.
    pub status: Option<Status>,
}

impl StatusFilter {
    pub fn admits(&self, flag: &Flag) -> bool {
        self.status.is_none_or(|status| status == flag.definition.status)
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Shared {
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
    /// The flag's own default, served wherever a state has no value of its own.
    fallback_value: Packed,
    scheduled_at: Option<Timestamp>,
    created_at: Timestamp,
}

impl Shared {
    fn of(project_id: Id, flag: &Flag) -> Self {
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
            fallback_value: definition.default_value,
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
    shared: Shared,
    /// The master switch.
    enabled: bool,
    updated_at: Timestamp,
}

impl ProjectFlag {
    pub fn of(project_id: Id, flag: &Flag) -> Self {
        Self {
            shared: Shared::of(project_id, flag),
            enabled: flag.definition.enabled,
            updated_at: flag.updated_at,
        }
    }
}

/// A value that a state can leave to the flag's `fallbackValue`.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Inherited {
    DefaultValue,
    OffValue,
}

/// A flag or config with its state in one environment.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct EnvironmentFlag {
    #[serde(flatten)]
    shared: Shared,
    env_id: Id,
    master_enabled: bool,
    /// This environment's switch.
    enabled: bool,
    default_value: Packed,
    off_value: Packed,
    /// Which of the two values above are only the `fallbackValue` showing through.
    inherited: Vec<Inherited>,
    rules: Rules,
    prerequisites: Vec<Prerequisite>,
    mutex_group: Option<Key>,
    /// The experiment that is running here.
    experiment_id: Option<String>,
    updated_at: Timestamp,
}

impl EnvironmentFlag {
    pub fn of(project_id: Id, env_id: Id, flag: &Flag) -> Option<Self> {
        let held = flag.states.get(&env_id)?;
        let (state, fallback) = (held.setting.state.clone(), || flag.definition.default_value.clone());
        let own = [(Inherited::DefaultValue, &state.default_value), (Inherited::OffValue, &state.off_value)];
        Some(Self {
            shared: Shared::of(project_id, flag),
            env_id,
            master_enabled: flag.definition.enabled,
            enabled: state.enabled,
            inherited: own.into_iter().filter(|(_, value)| value.is_none()).map(|(name, _)| name).collect(),
            default_value: state.default_value.unwrap_or_else(fallback),
            off_value: state.off_value.unwrap_or_else(fallback),
            rules: state.rules,
            prerequisites: state.prerequisites,
            mutex_group: state.mutex_group,
            experiment_id: held.setting.experiment.as_ref().map(|experiment| experiment.id.clone()),
            updated_at: held.updated_at.max(flag.updated_at),
        })
    }
}
