//! Conditions: their compiled form, their parser and their operators.

mod field;
mod first_imports;
mod instant;
mod leaf;
mod operator;
mod parse;
pub mod pattern;
mod version;

pub use field::{Field, Seen};
pub use instant::Instant;
pub use leaf::{Leaf, Mismatch};
pub use parse::ConditionParser;

use crate::util::Span;

/// A condition's tree, as a run of [`ConditionTerms::nodes`]. A rule with no `if` has no nodes.
pub type CompiledCondition = Span;

/// A group is followed by the `size` nodes that are below it. Leaves and segments are numbers, so that rules
/// can share them.
#[derive(Clone, Copy, Debug)]
pub enum Node {
    Leaf(u32),
    Segment(u32),
    Group { kind: GroupKind, size: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GroupKind {
    And,
    Or,
    Not,
}

/// Every condition, and what the numbers in them stand for.
#[derive(Debug, Default)]
pub struct ConditionTerms {
    pub nodes: Vec<Node>,
    pub fields: Vec<Field>,
    pub leaves: Vec<Leaf>,
    pub segment_keys: Vec<Box<str>>,
}
