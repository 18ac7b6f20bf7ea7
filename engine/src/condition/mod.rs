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

/// A condition's tree. Leaves and segments are numbers, so that rules can share them.
#[derive(Debug)]
pub enum CompiledCondition {
    Leaf(usize),
    Segment(usize),
    And(Box<[CompiledCondition]>),
    Or(Box<[CompiledCondition]>),
    Not(Box<CompiledCondition>),
}

impl CompiledCondition {
    /// Calls `visit` on this node and all below it.
    pub fn walk(&self, visit: &mut dyn FnMut(&Self)) {
        visit(self);
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.walk(visit)),
            Self::Not(inner) => inner.walk(visit),
            Self::Leaf(_) | Self::Segment(_) => {}
        }
    }
}

/// What the numbers in conditions stand for.
#[derive(Debug, Default)]
pub struct ConditionTerms {
    pub fields: Vec<Field>,
    pub leaves: Vec<Leaf>,
    pub segment_keys: Vec<Box<str>>,
}
