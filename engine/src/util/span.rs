/// A run of items in one of a ruleset's flat arrays.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// The items from `start` to the present end.
    pub fn since<T>(start: usize, items: &[T]) -> Self {
        Self { start: narrow(start), end: narrow(items.len()) }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    #[inline]
    pub fn of<T>(self, items: &[T]) -> &[T] {
        &items[self.start as usize..self.end as usize]
    }
}

/// A place in a flat array, in half the room. Each item takes several bytes of a ruleset's text, so it fits.
pub fn narrow(index: usize) -> u32 {
    u32::try_from(index).unwrap_or(u32::MAX)
}
