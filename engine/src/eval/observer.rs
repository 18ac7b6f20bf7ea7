//! The evaluator reports each step to an observer. The fast path's compiles to nothing.

use super::trace::RuleStatus;
use crate::RolloutGroup;

/// Something that the evaluator decided. The parts of a condition or rule come before the whole.
#[derive(Clone, Copy)]
pub enum Step {
    Mutex { group: usize, winner: Option<usize> },
    Prerequisite { position: usize, outcome: Option<usize>, met: bool },
    Leaf { number: usize },
    Segment { number: usize, matched: bool },
    And { parts: usize, matched: bool },
    Or { parts: usize, matched: bool },
    Not { matched: bool },
    Share { threshold: u32, bucket: Option<u32> },
    Split { bucket: u32, arm: usize, row: usize },
    Rule { index: usize, status: RuleStatus },
    Experiment,
    Rollout { bucket: Option<u32>, group: Option<RolloutGroup> },
}

pub trait Observer {
    /// Whether to go on through a group's parts, or a flag's prerequisites, once the answer is known.
    const THOROUGH: bool;

    fn note(&mut self, step: Step);
}

pub struct Unobserved;

impl Observer for Unobserved {
    const THOROUGH: bool = false;

    #[inline]
    fn note(&mut self, _: Step) {}
}

impl Observer for Vec<Step> {
    const THOROUGH: bool = true;

    fn note(&mut self, step: Step) {
        self.push(step);
    }
}
