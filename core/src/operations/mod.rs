//! Every way to change flags, segments, metrics and experiments. Each says what it must read, and edits a draft of that.

pub mod apply;
pub mod copying;
pub mod environments;
pub mod experiments;
pub mod flags;
pub mod import;
pub mod metrics;
mod operation;
pub mod patching;
pub mod rollouts;
pub mod segments;
pub mod states;
pub mod workspace_flags;

pub use operation::{Operation, perform};
