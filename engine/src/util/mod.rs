//! Data structures that know nothing of flags.

mod gather;
pub mod graph;
mod json;
mod number;
mod span;
mod text_set;

#[expect(deprecated, reason = "it stays exported")]
pub use gather::Gather;
pub use json::{BorrowedText, Json, JsonMembers, member};
pub use number::Num;
pub use span::{Span, narrow};
pub use text_set::TextSet;

/// XXH64. It is not inlined, so that a crate which is built for size still runs this faster copy.
#[inline(never)]
pub fn digest(seed: u64, text: &str) -> u64 {
    twox_hash::XxHash64::oneshot(seed, text.as_bytes())
}

/// A fast map with a fixed seed. Its keys come from the ruleset, never from a context.
pub type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;
pub type Set<T> = std::collections::HashSet<T, foldhash::fast::FixedState>;

/// Gives each different text the next number.
#[derive(Debug, Default)]
pub struct Numbering(Map<Box<str>, usize>);

impl Numbering {
    pub fn number(&mut self, text: &str) -> usize {
        if let Some(&known) = self.0.get(text) {
            return known;
        }
        let next = self.0.len();
        self.0.insert(text.into(), next);
        next
    }

    /// The texts, each at its number.
    pub fn into_texts(self) -> Vec<Box<str>> {
        let mut texts = vec![Box::default(); self.0.len()];
        for (text, number) in self.0 {
            texts[number] = text;
        }
        texts
    }
}
