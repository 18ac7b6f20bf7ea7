use std::ops::Not;

use serde::{Deserialize, Serialize};
use serde_json::Number;

use super::{Key, Packed, Rules, ValueType, present};

/// How a flag behaves in one environment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
pub struct FlagState {
    pub enabled: bool,
    #[serde(skip_serializing_if = "Rules::is_empty")]
    pub rules: Rules,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub prerequisites: Vec<Prerequisite>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mutex_group: Option<Key>,
    /// Served when no rule applies. Absent, the flag's own default is.
    #[serde(deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub default_value: Option<Packed>,
    /// Served when the flag is off. Absent, the flag's own default is.
    #[serde(deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub off_value: Option<Packed>,
}

impl Default for FlagState {
    fn default() -> Self {
        Self {
            enabled: true,
            rules: Rules::default(),
            prerequisites: Vec::new(),
            mutex_group: None,
            default_value: None,
            off_value: None,
        }
    }
}

/// Another flag that must be on and have a given value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Prerequisite {
    pub key: Key,
    /// Defaults to `true`.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub value: Option<Packed>,
    /// If there are any, that flag's variant must also be one of them. `null` stands for no variant.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub variants: Vec<Option<String>>,
    /// Met when all that does not hold, as when that flag is off.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub negate: bool,
}

impl Prerequisite {
    /// That `key` is on and true.
    pub fn on(key: Key) -> Self {
        Self { key, value: None, variants: Vec::new(), negate: false }
    }
}

/// A running experiment. It splits whoever no rule took, with its id as the salt.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Experiment {
    pub id: String,
    pub variants: Vec<ExperimentVariant>,
}

/// One arm of an experiment.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct ExperimentVariant {
    pub key: Key,
    pub value: Packed,
    /// Up to three decimals. An experiment's percentages total 100.
    pub percentage: Number,
}

impl PartialEq for ExperimentVariant {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
            && self.value == other.value
            && super::equality::same_number(&self.percentage, &other.percentage)
    }
}

/// A guarded rollout at its present step. It reads as a rule, whose share is hashed with its id as the salt.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub struct GuardedRollout {
    pub id: String,
    #[serde(rename = "if", default, skip_serializing_if = "Option::is_none")]
    pub condition: Option<Packed>,
    pub value: Packed,
    /// At most 50, since a control group of the same size is watched.
    pub rollout_percent: Number,
}

impl GuardedRollout {
    /// A ruleset has it among its flag's rules, as `{"guardedRollout": …}`. No saved rule can have that member,
    /// and an evaluator that does not know it fails that flag alone.
    pub const RULE_MEMBER: &str = "guardedRollout";
}

/// Where a guarded rollout puts someone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum RolloutGroup {
    /// Served what they would be without the rollout.
    Control,
    /// Served its value.
    Treatment,
}

impl RolloutGroup {
    pub const NAMES: [&str; 2] = [Self::Control.as_str(), Self::Treatment.as_str()];

    /// Stored with each person, so it can never change.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Control => "control",
            Self::Treatment => "treatment",
        }
    }
}

/// One flag in a published ruleset: all that can alter its result in one environment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FlagEntry {
    pub id: String,
    pub key: Key,
    #[serde(rename = "type")]
    pub value_type: ValueType,
    pub salt: String,
    /// The master switch.
    pub enabled: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub archived: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub client_visible: bool,
    pub default_value: Packed,
    pub state: FlagState,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub experiment: Option<Experiment>,
}
