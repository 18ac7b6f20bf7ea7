//! What Burgee keeps, as plain data. The rules of evaluation are the engine's.

mod access;
mod audit;
mod conversion;
mod experiment;
mod flag;
mod item;
mod json;
mod key_list;
mod proposal;
mod publication;
mod scalar;
mod segment;
mod tally;
mod tenancy;

pub use access::{Access, Action, Credential, Grant, KeyKind, Role};
pub use audit::{
    Actor, ActorKind, AuditEntry, AuditItem, Changes, Difference, Origin, differences, differences_of,
};
pub use conversion::{Converter, ExperimentTotals, Participant};
pub use experiment::{ExperimentRecord, ExperimentStatus, PublishedExperiment, person};
pub use flag::{Flag, FlagDefinition, FlagKind, FlagSetting, Status};
pub use item::{Definition, Item, ItemRef, Space, State};
pub use json::{json_text, packed_text, to_json};
pub use key_list::{Chunks, KeyList};
pub use proposal::{Proposal, ProposalStatus};
pub use publication::{
    Content, EnvironmentContent, FORMAT, ProjectContent, Publication, PublishedKey, Topic, WorkspaceContent,
};
pub use scalar::{Description, Id, Name, Timestamp};
pub use segment::{Segment, SegmentDefinition, SegmentSetting, StoredSegment};
pub use tally::{
    ByValue, DAY_MS, Exposures, FlagHistory, FlagTally, FlagUsage, Group, HOUR_MS, KEPT_DAYS, Merge, Report,
    Tally, Versions, day_start, label,
};
pub use tenancy::{Environment, INSTANCE_ENVIRONMENT, INSTANCE_PROJECT, Place, Project, Workspace};
