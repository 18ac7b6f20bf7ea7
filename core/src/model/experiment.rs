use burgee_engine::{ExperimentVariant, Key};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Id, Metric, Name, Timestamp};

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
    pub variants: Vec<ExperimentVariant>,
    /// The keys of what it measures. The first decides.
    #[serde(default)]
    pub metrics: Vec<Key>,
    /// Those metrics as they were defined at the start, so that its results outlast them.
    #[serde(default, skip_serializing)]
    #[schemars(skip)]
    pub measured: Vec<Metric>,
    pub status: ExperimentStatus,
    #[serde(default, skip_serializing)]
    pub revision: u64,
    pub started_at: Option<Timestamp>,
    pub stopped_at: Option<Timestamp>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}
