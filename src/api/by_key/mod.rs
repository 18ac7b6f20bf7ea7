//! Flags, configs and segments, addressed by key.

pub mod flag_states;
mod flag_views;
pub mod flags;
mod references;
pub mod segment_states;
pub mod segments;
mod states;
