//! What Burgee keeps, as plain data. The rules of evaluation are the engine's.

mod access;
mod audit;
mod difference;
pub mod document;
mod experiment;
mod flag;
mod gate;
mod identity;
mod item;
mod json;
mod key_list;
mod metric;
mod participant;
mod publication;
mod rollout;
mod rollout_evidence;
mod rollout_reason;
mod scalar;
mod segment;
mod session;
mod snapshot;
mod study;
mod tenancy;
mod usage;

pub use access::{Access, Action, Credential, Grant, KeyKind, Role, RoleGrant};
pub use audit::{Actor, ActorKind, AuditEntry, ItemChange, Origin};
pub use difference::{Difference, FieldChanges, KeyListDifference, differences, differences_of, noted};
pub use experiment::{ExperimentRecord, ExperimentStatus};
pub use flag::{FlagDefinition, FlagItem, FlagKind, FlagSetting, Status, StoredFlag};
pub use gate::{Gate, WORKSPACE_FIELD};
pub use identity::{EmailDomain, Identity};
pub use item::{Definition, Entry, Item, ItemRef, ItemState, Space};
pub use json::{json_text, packed_text, to_json};
pub(crate) use key_list::chunk_keys;
pub use key_list::{Chunks, KeyList};
pub(crate) use metric::three_digits;
pub use metric::{Better, Metric, MetricKind, MetricRecord, MetricUse};
pub use participant::{Bounds, Converter, MetricEvent, Participant, Person};
pub use publication::{
    Content, EnvironmentContent, FORMAT, ProjectContent, Publication, PublishedExperiment, PublishedKey,
    PublishedStudy, Topic, WorkspaceContent,
};
pub use rollout::{RolloutEvent, RolloutEventKind, RolloutRecord, RolloutStatus, RolloutStep};
pub use rollout_evidence::{GroupSizes, GuardEvidence, GuardVerdict, RolloutEvidence};
pub use rollout_reason::{RolloutCause, RolloutReason};
pub use scalar::{Comment, Description, Id, Name, Timestamp};
pub use segment::{SegmentDefinition, SegmentItem, SegmentSetting, StoredSegment};
pub use session::{Session, SessionDetails, SignInMethod};
pub use snapshot::{ItemKind, Items, Snapshot, Usage};
pub use study::{ArmTotals, MetricSums, StudyTotals, TotalsHistory, merge_histories};
pub use tenancy::{
    DEFAULT_ENVIRONMENT, Environment, INSTANCE_ENVIRONMENT, INSTANCE_PROJECT, Place, Project, Protection,
    Workspace,
};
pub use usage::{DAY_MS, FlagHistory, FlagUsage, HOUR_MS, KEPT_DAYS, day_start};
