//! Slows check-ins down when many isolates share one hub.

use std::cell::Cell;

use crate::object_clients::hub::protocol::CHECK_IN_MS;

/// Half of what one Durable Object can serve.
const TARGET_PER_SECOND: i64 = 500;
/// Inside the time for which an isolate trusts a confirmed copy.
const MAX_PAUSE_MS: i64 = 20_000;

#[derive(Default)]
pub struct CheckInPacer {
    second: Cell<i64>,
    check_ins: Cell<i64>,
    pause_ms: Cell<i64>,
}

impl CheckInPacer {
    /// Counts a check-in, and gives how long that isolate should wait before its next.
    pub fn pause_after_check_in(&self, now_ms: i64) -> i64 {
        let elapsed = now_ms / 1000 - self.second.replace(now_ms / 1000);
        if elapsed > 0 {
            // Isolates are still on their earlier pauses, so it moves only part of the way each second.
            let pause = self.pause_ms.get();
            let ideal = pause * self.check_ins.take() / elapsed / TARGET_PER_SECOND;
            let next = if elapsed * 1000 > MAX_PAUSE_MS { ideal } else { (3 * pause + ideal) / 4 };
            self.pause_ms.set(next.clamp(CHECK_IN_MS, MAX_PAUSE_MS));
        }
        self.check_ins.set(self.check_ins.get() + 1);
        self.pause_ms.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The check-ins a second after two minutes of `isolates` busy isolates.
    fn settled_rate(isolates: i64) -> i64 {
        let pacer = CheckInPacer::default();
        let mut due: Vec<i64> = (0..isolates).map(|isolate| 1_000 + isolate % 1_000).collect();
        let mut late_check_ins = 0;
        for now in (1_000..141_000).step_by(50) {
            for at in due.iter_mut().filter(|at| **at <= now) {
                *at = now + pacer.pause_after_check_in(now);
                late_check_ins += i64::from(now >= 121_000);
            }
        }
        late_check_ins / 20
    }

    #[test]
    fn few_isolates_come_every_second_and_many_are_held_near_the_target() {
        assert_eq!(settled_rate(100), 100);
        assert!((350..700).contains(&settled_rate(4_000)), "{}", settled_rate(4_000));
    }
}
