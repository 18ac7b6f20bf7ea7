//! Pure statistics: a mergeable count of distinct things, and experiment results that stay valid however
//! often they are looked at.

// Counts stay far below 2^52, where `f64` stops being exact.
#![allow(clippy::cast_precision_loss)]

mod experiment;
mod guard;
mod means;
mod sample;
mod sequential;
mod sketch;

pub use experiment::{Analysis, Arm, Comparison, Effect, MIN_CONVERSIONS, MIN_PEOPLE, Verdict, analyse};
pub use guard::{GuardTest, are_uneven, test_guard};
pub use means::{MeanInterval, MetricAnalysis, MetricArm, analyse_metric};
pub use sample::Sample;
pub use sequential::one_sided_boundary;
pub use sketch::Sketch;
