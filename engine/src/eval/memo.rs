//! What a request remembers. Neither table's set-up depends on the ruleset's size.

use crate::util::Map;

const SLOTS: usize = 16;
const LEAF_WORDS: usize = 32;
const LEAVES_PER_WORD: usize = 32;

/// Keeps every value put in it. It allocates only once two numbers want the same slot.
pub struct Memo<T> {
    /// Absent until it is needed: clearing it costs more than most flags do.
    slots: Option<[Option<(usize, T)>; SLOTS]>,
    overflow: Option<Map<usize, T>>,
}

impl<T: Copy> Memo<T> {
    #[inline]
    pub fn new() -> Self {
        Self { slots: None, overflow: None }
    }

    #[inline]
    pub fn get(&self, number: usize) -> Option<T> {
        match self.slots.as_ref()?[number % SLOTS].as_ref()? {
            (held, value) if *held == number => Some(*value),
            _ => self.overflow.as_ref()?.get(&number).copied(),
        }
    }

    #[expect(clippy::unnecessary_lazy_evaluations, reason = "the array is large")]
    pub fn insert(&mut self, number: usize, value: T) -> T {
        let slot = &mut self.slots.get_or_insert_with(|| [None; SLOTS])[number % SLOTS];
        if slot.is_none() {
            *slot = Some((number, value));
        } else {
            self.overflow.get_or_insert_default().insert(number, value);
        }
        value
    }
}

/// The results of the first 1,024 leaves, in two bits each: whether it is known, and whether it matched.
/// Leaves are numbered as they first appear, so those that many flags share are among these.
pub struct KnownLeaves(Option<[u64; LEAF_WORDS]>);

impl KnownLeaves {
    #[inline]
    pub fn new() -> Self {
        Self(Some([0; LEAF_WORDS]))
    }

    /// Keeps nothing. One flag seldom meets a leaf twice, so clearing the table would cost more than it saves.
    #[inline]
    pub fn disabled() -> Self {
        Self(None)
    }

    #[inline]
    pub fn get(&self, number: usize) -> Option<bool> {
        let bits = self.0.as_ref()?.get(number / LEAVES_PER_WORD)? >> (number % LEAVES_PER_WORD * 2);
        (bits & 0b10 != 0).then_some(bits & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, number: usize, matched: bool) {
        if let Some(word) = self.0.as_mut().and_then(|words| words.get_mut(number / LEAVES_PER_WORD)) {
            *word |= (0b10 | u64::from(matched)) << (number % LEAVES_PER_WORD * 2);
        }
    }
}
