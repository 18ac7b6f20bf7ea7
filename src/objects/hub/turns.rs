//! The hubs of one isolate take turns with large publications, each of which takes several times its size while it
//! is worked on. They wait rather than refuse, since a change must go out. A small one needs no turn.

use std::{cell::Cell, thread::LocalKey};

use crate::platform::clock;

pub const LARGE_BYTES: usize = 1 << 20;
/// A turn ends by then, even if its hub hangs or has been evicted.
const LONGEST_TURN_MS: i64 = 10_000;
const POLL_MS: i64 = 10;

thread_local! {
    // Each is when the present turn ends at the latest, or 0. They are apart, so that a slow KV delays no stream.
    pub static BUILDING: Cell<i64> = const { Cell::new(0) };
    pub static WRITING_KV: Cell<i64> = const { Cell::new(0) };
}

/// It ends when it is dropped.
pub struct Turn {
    at: &'static LocalKey<Cell<i64>>,
    ends_at_ms: i64,
}

impl Turn {
    /// It polls, since one object cannot await another's future.
    pub async fn take(at: &'static LocalKey<Cell<i64>>) -> Self {
        while clock::now_ms() < at.get() {
            clock::sleep(POLL_MS).await;
        }
        let ends_at_ms = clock::now_ms() + LONGEST_TURN_MS;
        at.set(ends_at_ms);
        Self { at, ends_at_ms }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // One that ran over has been followed by another's.
        if self.at.get() == self.ends_at_ms {
            self.at.set(0);
        }
    }
}
