//! What is sent to the hub.

use burgee_engine::digest;
use serde::{Deserialize, Serialize};

use crate::tally::Tally;

/// What one isolate or process counted in a few seconds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// Lets the hub ignore a report that is sent again because its answer was lost.
    pub id: String,
    pub is_repeat: bool,
    /// Of its first evaluation.
    pub at_ms: i64,
    pub tally: Tally,
    pub exposures: Vec<Exposures>,
}

/// The people who were served one variant.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exposures {
    pub experiment_id: String,
    pub variant: String,
    /// See [`person`].
    pub people: Vec<u64>,
    /// When each of `people` was first served it. Isolates of release 0.1 leave this out.
    #[serde(default)]
    pub served_at_ms: Vec<i64>,
}

/// Stands for a context key within one experiment, so that no key is stored. This can never change.
pub fn person(experiment_id: &str, context_key: &str) -> u64 {
    digest(digest(1, experiment_id), context_key)
}
