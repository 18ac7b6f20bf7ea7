//! What Burgee keeps, as plain data: `burgee-core`'s model, and what only the edge and the hubs hold.

mod conversion;
mod publication;
mod tally;

pub use burgee_core::model::*;
pub use conversion::{Converter, ExperimentTotals, Participant};
pub use publication::{
    Content, EnvironmentContent, FORMAT, ProjectContent, Publication, PublishedExperiment, PublishedKey,
    Topic, WorkspaceContent, person,
};
pub use tally::{
    ByValue, DAY_MS, Exposures, FlagHistory, FlagTally, FlagUsage, Group, HOUR_MS, KEPT_DAYS, Merge, Report,
    Tally, Versions, day_start, label,
};
