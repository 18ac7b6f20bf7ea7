//! Burgee's flag model and its evaluator. No I/O, no clock, no randomness.

mod model;

pub use model::{
    Experiment, ExperimentVariant, FlagEntry, FlagState, InvalidKey, Key, Prerequisite, SegmentEntry,
    SegmentState, ValueType, present,
};
