//! Bounds the search by counting its work, since a clock would make the result vary.

/// A step is about one look at one node of a formula.
const STEPS: usize = 12_000_000;

/// What each kind of work costs, in steps.
pub mod cost {
    /// Reading, translating and compiling one byte of rules.
    pub const RULE_BYTE: usize = 6;
    /// What a flag or segment costs besides its rules.
    pub const ITEM: usize = 800;
    pub const REGEX: usize = 15_000;
    /// Compiling one range of characters in a regex.
    pub const REGEX_RANGE: usize = 100;
    /// Reading and indexing one key of a list.
    pub const LISTED_KEY: usize = 8;
    /// Reading one piece of a long list.
    pub const CHUNK: usize = 3_000;
    /// Adding a node to a formula.
    pub const NODE: usize = 50;
    /// Writing and compiling a test of buckets.
    pub const HASHED_TEST: usize = 1_500;
    /// Making a context that has only a key.
    pub const KEY: usize = 10;
    /// Making a context that has attributes.
    pub const CONTEXT: usize = 100;
    /// Asking the evaluator about one test.
    pub const TEST: usize = 6;
}

pub struct Budget {
    left: usize,
}

impl Budget {
    pub fn whole() -> Self {
        Self { left: STEPS }
    }

    pub fn left(&self) -> usize {
        self.left
    }

    /// `None`, with nothing spent, if too little is left.
    pub fn spend(&mut self, steps: usize) -> Option<()> {
        self.left = self.left.checked_sub(steps)?;
        Some(())
    }

    /// Lets `work` spend at most `steps`.
    pub fn at_most<T>(&mut self, steps: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let granted = steps.min(self.left);
        let mut part = Self { left: granted };
        let result = work(&mut part);
        self.left -= granted - part.left;
        result
    }
}
