//! The publications that an isolate's hubs have in memory. Cloudflare may put any number of hubs in one isolate, so
//! they share one bound, and a hub whose text was dropped reads it back from its own storage.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
    rc::{Rc, Weak},
};

use super::turns::LARGE_BYTES;
use crate::platform::memory;

/// The last that was used is kept whatever its size.
const MAX_KEPT_BYTES: usize = 16 << 20;

/// A `String`, since a weak pointer to a `str` would keep all its bytes allocated.
pub type Text = Rc<String>;

thread_local! {
    /// The least recently used first.
    static KEPT: RefCell<VecDeque<Text>> = RefCell::default();
}

/// One hub's place among them.
#[derive(Default)]
pub struct TextSlot {
    text: RefCell<Weak<String>>,
    was_large: Cell<bool>,
}

impl TextSlot {
    pub fn get(&self) -> Option<Text> {
        let text = self.text.borrow().upgrade();
        text.inspect(|text| self.set(text))
    }

    pub fn set(&self, text: &Text) {
        let replaced = self.text.replace(Rc::downgrade(text));
        self.was_large.set(text.len() > LARGE_BYTES);
        KEPT.with_borrow_mut(|kept| {
            kept.retain(|other| Rc::as_ptr(other) != replaced.as_ptr());
            kept.push_back(text.clone());
            let bytes = |kept: &VecDeque<Text>| kept.iter().map(|text| text.len()).sum();
            while kept.len() > 1 && bytes(kept) > MAX_KEPT_BYTES {
                kept.pop_front();
            }
            memory::note_cache("hubs", bytes(kept));
        });
    }

    /// Whether the last text that it held was.
    pub fn is_large(&self) -> bool {
        self.was_large.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_that_was_used_least_recently_makes_room() {
        let slots: [TextSlot; 3] = Default::default();
        let fill = |slot: &TextSlot| slot.set(&Rc::new(" ".repeat(MAX_KEPT_BYTES / 2)));
        for index in [0, 1, 1] {
            fill(&slots[index]);
        }
        assert!(slots[0].get().is_some());
        fill(&slots[2]);
        assert_eq!(slots.map(|slot| slot.get().is_some()), [true, false, true]);
    }
}
