use burgee_engine::{ExperimentVariant, Key};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use super::{Id, Name, Timestamp, json_text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ExperimentStatus {
    Draft,
    Running,
    Stopped,
}

impl ExperimentStatus {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Draft => "draft",
            Self::Running => "running",
            Self::Stopped => "stopped",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Experiment")]
pub struct ExperimentRecord {
    pub id: Id,
    pub flag_id: Id,
    pub flag_key: Key,
    pub env_id: Id,
    /// The environment's key.
    pub environment: Key,
    pub name: Name,
    /// The first is the control.
    #[serde(deserialize_with = "json_text")]
    pub variants: Vec<ExperimentVariant>,
    pub status: ExperimentStatus,
    #[serde(skip_serializing)]
    pub revision: u64,
    pub started_at: Option<Timestamp>,
    pub stopped_at: Option<Timestamp>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

/// What the edge needs to accept a conversion.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PublishedExperiment {
    pub id: Id,
    pub flag_key: Key,
    pub status: ExperimentStatus,
    pub variants: Vec<Key>,
}

impl From<ExperimentRecord> for PublishedExperiment {
    fn from(ExperimentRecord { id, flag_key, status, variants, .. }: ExperimentRecord) -> Self {
        Self { id, flag_key, status, variants: variants.into_iter().map(|variant| variant.key).collect() }
    }
}

/// Stands for a context key within one experiment, so that no key is stored. This can never change.
pub fn person(experiment_id: &str, context_key: &str) -> u64 {
    XxHash64::oneshot(XxHash64::oneshot(1, experiment_id.as_bytes()), context_key.as_bytes())
}
