//! What a request remembers. Neither table's set-up depends on the ruleset's size.

use crate::util::Map;

const SLOTS: usize = 16;
const LEAF_SLOTS: usize = 128;

/// Keeps every value put in it. It allocates only once two numbers want the same slot.
pub struct Memo<T> {
    /// Each slot's number plus one; zero is empty.
    numbers: [usize; SLOTS],
    values: [Option<T>; SLOTS],
    overflow: Map<usize, T>,
}

impl<T: Copy> Memo<T> {
    pub fn new() -> Self {
        Self { numbers: [0; SLOTS], values: [None; SLOTS], overflow: Map::default() }
    }

    #[inline]
    pub fn get(&self, number: usize) -> Option<T> {
        match self.numbers[number % SLOTS] {
            0 => None,
            held if held == number + 1 => self.values[number % SLOTS],
            _ => self.overflow.get(&number).copied(),
        }
    }

    pub fn insert(&mut self, number: usize, value: T) -> T {
        if self.numbers[number % SLOTS] == 0 {
            self.numbers[number % SLOTS] = number + 1;
            self.values[number % SLOTS] = Some(value);
        } else {
            self.overflow.insert(number, value);
        }
        value
    }
}

/// The results of recent leaves. It may forget: judging a leaf again costs less than a map would.
pub struct RecentLeaves([usize; LEAF_SLOTS]);

impl RecentLeaves {
    pub fn new() -> Self {
        Self([0; LEAF_SLOTS])
    }

    #[inline]
    pub fn get(&self, number: usize) -> Option<bool> {
        let slot = self.0[number % LEAF_SLOTS];
        (slot >> 1 == number + 1).then_some(slot & 1 == 1)
    }

    #[inline]
    pub fn insert(&mut self, number: usize, matched: bool) {
        self.0[number % LEAF_SLOTS] = (number + 1) << 1 | usize::from(matched);
    }
}
