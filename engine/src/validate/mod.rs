//! Checks that run when something is saved. What they accept, the compiler accepts.

mod length;
mod reference_problem;
mod references;
mod regexes;
mod schema_cost;
mod schema_graph;
mod state;
mod value;

pub use reference_problem::{Owner, ReferenceFault, ReferenceProblem};
pub use references::{FlagNode, SegmentNode, check_references, reference_problems, segments_used};
pub use regexes::regex_bytes;
pub use state::{check_experiment, check_flag_state, check_rollout, check_segment_state};
pub use value::ValueCheck;

use crate::limits;

/// Fails with the first few of `problems`. The rest are never worked out.
fn refuse_any<T>(problems: impl Iterator<Item = T>) -> Result<(), Vec<T>> {
    let problems: Vec<T> = problems.take(limits::PROBLEMS).collect();
    if problems.is_empty() { Ok(()) } else { Err(problems) }
}
