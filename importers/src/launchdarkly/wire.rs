//! LaunchDarkly's shapes, as far as they decide a result.

use serde::Deserialize;
use serde_json::Value;

use crate::file::{List, optional_whole, whole};

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Flag {
    pub key: Option<String>,
    pub deleted: Option<bool>,
    pub on: Option<bool>,
    pub salt: Option<String>,
    pub variations: List<Value>,
    #[serde(deserialize_with = "optional_whole")]
    pub off_variation: Option<i64>,
    pub prerequisites: List<Prerequisite>,
    pub targets: List<Target>,
    pub context_targets: List<Target>,
    pub rules: List<Rule>,
    /// A rule with no clauses.
    pub fallthrough: Option<Rule>,
    pub client_side: Option<bool>,
    pub client_side_availability: Option<Value>,
}

#[derive(Deserialize)]
pub struct Prerequisite {
    pub key: String,
    #[serde(deserialize_with = "whole")]
    pub variation: i64,
}

/// Keys of one kind of context. In a segment it has no variation.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Target {
    pub context_kind: Option<String>,
    pub values: List<String>,
    #[serde(deserialize_with = "optional_whole")]
    pub variation: Option<i64>,
}

/// A flag's rule, or with the last three members a segment's.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Rule {
    pub id: Option<String>,
    pub clauses: List<Clause>,
    #[serde(deserialize_with = "optional_whole")]
    pub variation: Option<i64>,
    pub rollout: Option<Rollout>,
    pub weight: Option<f64>,
    pub bucket_by: Option<String>,
    pub rollout_context_kind: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Clause {
    pub context_kind: Option<String>,
    pub attribute: Option<String>,
    pub op: String,
    pub values: List<Value>,
    pub negate: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Rollout {
    pub kind: Option<String>,
    pub context_kind: Option<String>,
    pub bucket_by: Option<String>,
    #[serde(deserialize_with = "optional_whole")]
    pub seed: Option<i64>,
    pub variations: List<WeightedVariation>,
}

#[derive(Deserialize)]
pub struct WeightedVariation {
    #[serde(deserialize_with = "whole")]
    pub variation: i64,
    /// In thousandths of a percent, which are Burgee's buckets.
    #[serde(default)]
    pub weight: f64,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Segment {
    pub key: Option<String>,
    pub deleted: Option<bool>,
    pub salt: Option<String>,
    pub unbounded: Option<bool>,
    pub included: List<String>,
    pub excluded: List<String>,
    pub included_contexts: List<Target>,
    pub excluded_contexts: List<Target>,
    pub rules: List<Rule>,
}
