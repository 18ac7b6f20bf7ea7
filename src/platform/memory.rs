//! Shares the isolate's memory between the requests that need much of it.
//!
//! Each request claims an estimate as it reads its body and its rows. A light one is never refused, and nor is a heavy
//! one that is alone, since the limits on a single request see to that. Nothing waits: what does not fit is refused.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    rc::Rc,
};

use super::clock;

/// What heavy requests and the caches may take together. The rest of the 128 MB is for light ones and for JavaScript.
const SHARED_BYTES: usize = 64 << 20;
const LIGHT_BYTES: usize = 2 << 20;
/// A claim that has made no progress for this long gives way. The runtime does not always say that a client has left.
pub const STALL_MS: i64 = 30_000;

/// The memory that a byte of JSON takes while it is read and worked on, as the heaviest requests have it.
pub const BYTES_PER_JSON_BYTE: usize = 4;
/// What each value of a body takes besides, once it is parsed into a tree.
pub const BYTES_PER_JSON_VALUE: usize = 150;

/// The isolate is busy with other heavy work.
#[derive(Debug)]
pub struct NoRoom;

#[derive(Default)]
struct Ledger {
    /// By claim.
    heavy: BTreeMap<u64, HeavyWork>,
    /// By the cache's name.
    cached_bytes: BTreeMap<&'static str, usize>,
    last_id: u64,
}

#[derive(Default)]
struct HeavyWork {
    bytes: usize,
    stalls_at_ms: i64,
    /// Frees its memory, if that can be done from outside.
    abandon: Option<Box<dyn FnOnce()>>,
}

thread_local! {
    static LEDGER: RefCell<Ledger> = RefCell::default();
}

impl Ledger {
    fn has_room(&self, id: u64, bytes: usize) -> bool {
        let others = || self.heavy.iter().filter(|(other, _)| **other != id).map(|(_, work)| work.bytes);
        let total = others().chain(self.cached_bytes.values().copied()).fold(bytes, usize::saturating_add);
        others().next().is_none() || total <= SHARED_BYTES
    }

    fn abandon_stalled(&mut self, now_ms: i64) {
        for (_, work) in self.heavy.extract_if(.., |_, work| work.stalls_at_ms <= now_ms) {
            work.abandon.into_iter().for_each(|abandon| abandon());
        }
    }

    /// Records that the claim is alive, and now of `bytes`. Gives whether that fits.
    fn enter(&mut self, id: u64, bytes: usize, now_ms: i64) -> bool {
        let work = self.heavy.entry(id).or_default();
        (work.bytes, work.stalls_at_ms) = (bytes, now_ms + STALL_MS);
        if !self.has_room(id, bytes) {
            self.abandon_stalled(now_ms);
        }
        self.has_room(id, bytes)
    }
}

/// A cache has a bound of its own. What it holds leaves less for heavy requests to share.
pub fn note_cache(name: &'static str, bytes: usize) {
    LEDGER.with_borrow_mut(|ledger| ledger.cached_bytes.insert(name, bytes));
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Priority {
    /// Not counted, as for an object or after the answer.
    #[default]
    Unmetered,
    Refusable,
    /// Counted, so that others give way, but never refused.
    Essential,
}

/// One invocation's share. It is given back when the last clone is dropped, if not before.
#[derive(Clone, Default)]
pub struct MemoryClaim(Rc<ClaimState>);

#[derive(Default)]
struct ClaimState {
    priority: Cell<Priority>,
    bytes: Cell<usize>,
    /// Its key in the ledger, once it is heavy.
    id: Cell<Option<u64>>,
}

impl ClaimState {
    fn leave_ledger(&self) {
        if let Some(id) = self.id.take() {
            LEDGER.with_borrow_mut(|ledger| ledger.heavy.remove(&id));
        }
    }
}

impl Drop for ClaimState {
    fn drop(&mut self) {
        self.leave_ledger();
    }
}

impl MemoryClaim {
    pub fn set_priority(&self, priority: Priority) {
        self.0.priority.set(priority);
    }

    /// For work that may no longer be refused, such as the answer to a write that has committed.
    pub fn make_essential(&self) {
        if self.0.priority.get() == Priority::Refusable {
            self.set_priority(Priority::Essential);
        }
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes.get()
    }

    pub fn is_heavy(&self) -> bool {
        self.0.id.get().is_some()
    }

    /// A refusal gives the whole claim back at once, so that of several that do not fit together one goes on.
    pub fn grow(&self, more_bytes: usize) -> Result<(), NoRoom> {
        let (state, bytes) = (&*self.0, self.bytes().saturating_add(more_bytes));
        state.bytes.set(bytes);
        if bytes <= LIGHT_BYTES || state.priority.get() == Priority::Unmetered {
            return Ok(());
        }
        let fits = LEDGER.with_borrow_mut(|ledger| {
            let id = state.id.get().unwrap_or_else(|| {
                ledger.last_id += 1;
                ledger.last_id
            });
            state.id.set(Some(id));
            ledger.enter(id, bytes, clock::now_ms())
        });
        if fits || state.priority.get() == Priority::Essential {
            return Ok(());
        }
        state.bytes.set(0);
        state.leave_ledger();
        Err(NoRoom)
    }

    pub fn shrink_to(&self, bytes: usize) {
        self.0.bytes.set(bytes);
        self.with_work(|work| work.bytes = bytes);
        if bytes <= LIGHT_BYTES {
            self.0.leave_ledger();
        }
    }

    /// Puts off the time at which it counts as stalled.
    pub fn renew(&self) {
        self.with_work(|work| work.stalls_at_ms = clock::now_ms() + STALL_MS);
    }

    pub fn release(&self) {
        self.set_priority(Priority::Unmetered);
        self.0.leave_ledger();
    }

    /// Moves all that is claimed to work that outlives its request. `abandon` is called if that stalls, and its room
    /// is needed.
    pub fn hand_over(&self, abandon: impl FnOnce() + 'static) -> Self {
        let heir = Self::default();
        heir.0.id.set(self.0.id.take());
        heir.with_work(|work| work.abandon = Some(Box::new(abandon)));
        heir
    }

    fn with_work(&self, update: impl FnOnce(&mut HeavyWork)) {
        if let Some(id) = self.0.id.get() {
            LEDGER.with_borrow_mut(|ledger| ledger.heavy.get_mut(&id).map(update));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HALF: usize = SHARED_BYTES / 2;

    #[test]
    fn work_of_any_size_fits_alone_and_shares_only_what_the_caches_leave() {
        let mut ledger = Ledger::default();
        assert!(ledger.enter(1, 4 * HALF, 0));
        assert!(ledger.enter(1, HALF, 0));
        assert!(ledger.enter(2, HALF, 0));
        ledger.cached_bytes.insert("rulesets", 1);
        assert!(!ledger.enter(2, HALF, 0));
    }

    #[test]
    fn stalled_work_is_abandoned_only_when_its_room_is_needed() {
        let (mut ledger, is_abandoned) = (Ledger::default(), Rc::new(Cell::new(false)));
        let mark = is_abandoned.clone();
        ledger.enter(1, HALF, 0);
        ledger.heavy.get_mut(&1).unwrap().abandon = Some(Box::new(move || mark.set(true)));
        assert!(!ledger.enter(2, HALF + 1, STALL_MS - 1));
        assert!(ledger.enter(2, HALF, STALL_MS));
        assert!(!is_abandoned.get());
        assert!(ledger.enter(2, HALF + 1, STALL_MS));
        assert!(is_abandoned.get());
    }
}
