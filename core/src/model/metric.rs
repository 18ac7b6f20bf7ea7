//! What experiments and guarded rollouts measure.

use burgee_engine::Key;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Number;

use super::{Id, Name, Timestamp};

/// What one person's events add up to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum MetricKind {
    /// 1 if they had the event at all.
    Conversion,
    /// How often they had it.
    Count,
    /// The sum of its values.
    Sum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Better {
    Higher,
    Lower,
}

/// The field names are stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "MetricDefinition")]
pub struct Metric {
    pub key: Key,
    pub name: Name,
    /// The name of the events that it takes.
    pub event: Name,
    pub kind: MetricKind,
    pub better: Better,
    /// One person's total counts as no more than this, and no less than its negative.
    pub cap: Option<Number>,
    /// Whether it takes events from a client key, which anyone can send.
    pub client_writable: bool,
}

impl Metric {
    /// What an event adds to its person's total. A sum has no use for one without a value.
    pub fn amount(&self, value: Option<f64>) -> Option<f64> {
        if self.kind == MetricKind::Sum { value } else { Some(1.0) }
    }

    /// How far from zero one person's total counts. A conversion is a count that stops at 1.
    pub fn bound(&self) -> Option<f64> {
        if self.kind == MetricKind::Conversion { Some(1.0) } else { self.cap.as_ref()?.as_f64() }
    }

    /// Whether totals under one definition mean the same under the other.
    pub fn measures_as(&self, other: &Self) -> bool {
        (&self.event, self.kind, self.better, self.bound())
            == (&other.event, other.kind, other.better, other.bound())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Metric")]
pub struct MetricRecord {
    #[serde(flatten)]
    pub metric: Metric,
    pub project_id: Id,
    #[serde(default, skip_serializing)]
    #[schemars(skip)]
    pub used_by: Vec<MetricUse>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

/// Something that is measuring a metric now.
#[derive(Clone, Debug, Deserialize)]
pub struct MetricUse {
    /// As a sentence names it: `experiment` or `rollout`.
    pub noun: String,
    pub flag_key: Key,
    /// The environment's key.
    pub environment: Key,
}

/// For a mean or a difference in a sentence.
pub(crate) fn three_digits(number: f64) -> f64 {
    format!("{number:.2e}").parse().unwrap_or(number)
}
