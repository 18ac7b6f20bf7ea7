use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

/// A set of strings in two allocations, however many it holds.
#[derive(Debug, Default)]
pub struct TextSet {
    bytes: Vec<u8>,
    /// The start and end of each member in `bytes`.
    spans: HashTable<(usize, usize)>,
}

impl TextSet {
    pub fn new<T: AsRef<str>>(members: &[T]) -> Self {
        let mut bytes = Vec::with_capacity(members.iter().map(|member| member.as_ref().len()).sum());
        let mut spans = HashTable::<(usize, usize)>::with_capacity(members.len());
        for member in members.iter().map(|member| member.as_ref().as_bytes()) {
            let text = |&(start, end): &(usize, usize)| &bytes[start..end];
            let entry = spans.entry(hash(member), |span| text(span) == member, |span| hash(text(span)));
            if let hashbrown::hash_table::Entry::Vacant(entry) = entry {
                entry.insert((bytes.len(), bytes.len() + member.len()));
                bytes.extend_from_slice(member);
            }
        }
        Self { bytes, spans }
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    #[inline]
    pub fn contains(&self, text: &str) -> bool {
        let text = text.as_bytes();
        match self.spans.len() {
            0 => false,
            1 => self.bytes == text,
            _ => self
                .spans
                .find(hash(text), |&(start, end)| self.bytes.get(start..end) == Some(text))
                .is_some(),
        }
    }
}

#[inline]
fn hash(text: &[u8]) -> u64 {
    FixedState::default().hash_one(text)
}
