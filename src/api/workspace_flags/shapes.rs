use burgee_engine::{Context, Evaluation, Facts, Key, Ruleset, present};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Number, json};

use crate::{
    error::{ApiError, ApiResult},
    model::{
        Definition, Description, FlagDefinition, FlagItem, Gate, INSTANCE_ENVIRONMENT, Id, Timestamp,
        WORKSPACE_FIELD,
    },
    platform::clock,
};

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "Number")]
#[schemars(inline, !try_from, extend("maximum" = 100))]
pub struct Percentage(u8);

impl From<Percentage> for u8 {
    fn from(Percentage(whole): Percentage) -> Self {
        whole
    }
}

impl TryFrom<Number> for Percentage {
    type Error = &'static str;

    fn try_from(number: Number) -> Result<Self, Self::Error> {
        let whole = (0..=100)
            .find(|whole| Number::from_f64(f64::from(*whole)) == number.as_f64().and_then(Number::from_f64));
        whole.map(Self).ok_or("expected a whole number from 0 to 100")
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewWorkspaceFlag {
    pub key: Key,
    pub description: Option<Description>,
    pub enabled: Option<bool>,
    /// The share of workspaces that get it when it is enabled. 0, the default, means all.
    pub percentage: Option<Percentage>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WorkspaceFlagPatch {
    /// An empty one clears it.
    #[serde(default, deserialize_with = "present")]
    pub description: Option<Option<Description>>,
    pub enabled: Option<bool>,
    /// 0 means no workspace, unless the flag never had a percentage above 0.
    pub percentage: Option<Percentage>,
    /// Accepted only as it already is.
    pub key: Option<Key>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OverrideInput {
    pub enabled: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct Override {
    pub key: String,
    pub enabled: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct WorkspaceFlag {
    id: Id,
    key: Key,
    description: Option<Description>,
    enabled: bool,
    percentage: u8,
    /// Whether `percentage` counts. It does not in a flag that never had one above 0.
    gated: bool,
    created_at: Timestamp,
    updated_at: Timestamp,
    /// Absent when this workspace has no override.
    #[serde(skip_serializing_if = "Option::is_none")]
    override_enabled: Option<bool>,
    /// What this workspace gets.
    effective_enabled: bool,
}

impl WorkspaceFlag {
    pub fn of(flag: &FlagItem, workspace_id: Option<Id>) -> ApiResult<Self> {
        let state = flag
            .states
            .get(&INSTANCE_ENVIRONMENT)
            .ok_or_else(|| ApiError::internal("a workspace flag has no state"))?;
        let gate = Gate::of(&state.setting.state);

        let entry = FlagDefinition::entry(flag, &state.setting);
        let ruleset = Ruleset::from_json(&format!("{{\"flags\":[{entry}],\"segments\":[]}}"))
            .map_err(ApiError::internal)?;
        let attributes = json!({ WORKSPACE_FIELD: workspace_id }).to_string();
        let context = Context::from_json(&attributes).map_err(ApiError::internal)?;
        let mut evaluation =
            Evaluation::new(&ruleset, &context, Facts { now_ms: clock::now_ms(), geo: None });
        Ok(Self {
            id: flag.id,
            key: flag.key.clone(),
            description: flag.definition.description.clone(),
            enabled: gate.enabled,
            percentage: gate.percentage.unwrap_or(0),
            gated: gate.percentage.is_some(),
            created_at: flag.created_at,
            updated_at: flag.updated_at.max(state.updated_at),
            override_enabled: workspace_id.and_then(|id| gate.overrides.get(&id).copied()),
            effective_enabled: ruleset
                .flags()
                .iter()
                .any(|flag| evaluation.flag(flag).value_json() == "true"),
        })
    }
}
