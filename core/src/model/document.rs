//! A project as one document. It holds what decides results, and nothing that belongs to one instance.

use std::collections::BTreeMap;

use burgee_engine::{Experiment, FlagState, Key, Packed, SegmentState, ValueType};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Number, Value, json};

use super::{Better, Description, FlagKind, Metric, MetricKind, Name, Status, Timestamp};

pub const FORMAT_VERSION: u32 = 1;

/// Each list is sorted by key.
#[derive(JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[expect(dead_code, reason = "only described: it is read and written an entry at a time, to spare memory")]
pub struct ProjectDocument {
    #[schemars(extend("const" = FORMAT_VERSION))]
    format_version: u32,
    environments: Vec<EnvironmentDocument>,
    segments: Vec<SegmentDocument>,
    /// Configs too.
    flags: Vec<FlagDocument>,
    /// An export leaves it out if there are none. Without it, an apply leaves the metrics alone, even with `prune`.
    #[serde(default)]
    metrics: Vec<MetricDocument>,
}

/// Also what creates one.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct MetricDocument {
    pub key: Key,
    /// The key, by default.
    name: Option<Name>,
    /// The name of the events that it takes. The key, by default.
    event: Option<Name>,
    kind: MetricKind,
    better: Better,
    /// Bounds one person's total of a count or a sum.
    #[serde(skip_serializing_if = "Option::is_none")]
    cap: Option<Number>,
    /// Whether it takes events from a client key, which anyone can send.
    #[serde(default)]
    client_writable: bool,
}

impl From<MetricDocument> for Metric {
    fn from(MetricDocument { key, name, event, kind, better, cap, client_writable }: MetricDocument) -> Self {
        let [name, event] = [name, event].map(|given| given.unwrap_or_else(|| (&key).into()));
        Self { key, name, event, kind, better, cap, client_writable }
    }
}

impl From<Metric> for MetricDocument {
    fn from(Metric { key, name, event, kind, better, cap, client_writable }: Metric) -> Self {
        Self { key, name: Some(name), event: Some(event), kind, better, cap, client_writable }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EnvironmentDocument {
    pub key: Key,
    /// The key, by default.
    pub name: Option<Name>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SegmentDocument {
    pub key: Key,
    /// The key, by default.
    pub name: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<Description>,
    /// By the environment's key. One that is left out keeps its state.
    #[serde(default)]
    pub environments: BTreeMap<String, SegmentState>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct FlagDocument {
    pub key: Key,
    /// The key, by default.
    pub name: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<Description>,
    /// `flag`, by default.
    pub kind: Option<FlagKind>,
    #[serde(rename = "type")]
    pub value_type: ValueType,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub json_schema: Option<Packed>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tags: Vec<Name>,
    #[serde(default)]
    pub status: Status,
    #[serde(default)]
    pub client_visible: bool,
    /// Decides the buckets. Left out, a flag keeps its own, and a new one gets its key.
    pub salt: Option<String>,
    /// The master switch. On, by default.
    pub enabled: Option<bool>,
    /// When the master switch flips.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheduled_at: Option<Timestamp>,
    /// The flag's own default. Its type's zero, by default.
    pub default_value: Option<Packed>,
    /// What a boolean flag serves when off, wherever a state has no `offValue`. False, by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fallback_value: Option<bool>,
    /// By the environment's key. One that is left out keeps its state.
    #[serde(default)]
    pub environments: BTreeMap<String, FlagState>,
}

/// A last rule that gives everyone what a running experiment does. The experiment itself cannot
/// move, since its id and its counts belong to one project.
pub fn experiment_rule(experiment: &Experiment) -> Value {
    let arms = (experiment.variants.iter())
        .map(|arm| json!({ "variant": arm.key, "value": arm.value, "weight": arm.percentage }));
    json!({
        "description": "The split of an experiment",
        "split": arms.collect::<Value>(),
        "splitHash": { "scheme": "xxh64", "salt": experiment.id },
    })
}
