//! Flags and segments as they are written, stored and published.

mod equality;
mod flag;
mod key;
mod packed;
mod segment;
mod value;

pub use equality::same_value;
pub use flag::{
    Experiment, ExperimentVariant, FlagEntry, FlagState, GuardedRollout, Prerequisite, RolloutGroup,
};
pub use key::{InvalidKey, Key};
pub use packed::{Packed, Rules};
pub use segment::{SegmentEntry, SegmentState};
pub use value::{ValueType, present};
