use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

const FEW: usize = 8;

/// A set of strings in at most two allocations, however many it holds.
#[derive(Debug)]
pub enum TextSet {
    /// A few short codes, as most lists in rules are, each [`packed`]. Zeros fill the rest.
    /// Finding one takes no hash and follows no pointer.
    Codes([u64; FEW]),
    Hashed {
        bytes: Vec<u8>,
        /// The start and end of each member in `bytes`.
        spans: HashTable<(usize, usize)>,
    },
}

impl Default for TextSet {
    fn default() -> Self {
        Self::Codes([0; FEW])
    }
}

impl TextSet {
    pub fn new<T: AsRef<str>>(members: &[T]) -> Self {
        Self::codes(members).unwrap_or_else(|| Self::hashed(members))
    }

    fn codes<T: AsRef<str>>(members: &[T]) -> Option<Self> {
        let mut codes = [0; FEW];
        for (index, member) in members.iter().enumerate() {
            *codes.get_mut(index)? = packed(member.as_ref().as_bytes())?;
        }
        Some(Self::Codes(codes))
    }

    fn hashed<T: AsRef<str>>(members: &[T]) -> Self {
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
        Self::Hashed { bytes, spans }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Codes([0, ..]))
    }

    #[inline]
    #[expect(clippy::needless_bitwise_bool, reason = "the lazy operator would branch")]
    pub fn contains(&self, text: &str) -> bool {
        let text = text.as_bytes();
        match self {
            // Comparing with all of them takes no branch, so there is none to guess wrong.
            Self::Codes(codes) => packed(text)
                .is_some_and(|code| codes.iter().fold(false, |found, &member| found | (member == code))),
            Self::Hashed { bytes, spans } => is_among(text, bytes, spans),
        }
    }
}

#[inline(never)]
fn is_among(text: &[u8], bytes: &[u8], spans: &HashTable<(usize, usize)>) -> bool {
    if spans.len() == 1 {
        return bytes == text;
    }
    spans.find(hash(text), |&(start, end)| bytes.get(start..end) == Some(text)).is_some()
}

/// Up to seven bytes behind a leading 1, which keeps different lengths apart.
#[inline]
fn packed(text: &[u8]) -> Option<u64> {
    (text.len() < 8).then(|| text.iter().fold(1, |code, &byte| code << 8 | u64::from(byte)))
}

#[inline]
fn hash(text: &[u8]) -> u64 {
    FixedState::default().hash_one(text)
}

#[cfg(test)]
mod tests {
    use super::TextSet;

    #[test]
    fn a_set_holds_exactly_its_members_on_both_sides_of_each_size_limit() {
        let texts =
            ["", "\0", "\0a", "a", "a\0", "é", "US", "us", "1234567", "234567", "12345678", "2345678"];
        for start in 0..texts.len() {
            for end in start..=texts.len() {
                let members = &texts[start..end];
                let set = TextSet::new(members);
                assert_eq!(set.is_empty(), members.is_empty());
                for text in texts {
                    assert_eq!(set.contains(text), members.contains(&text), "{text:?} in {members:?}");
                }
            }
        }
    }
}
