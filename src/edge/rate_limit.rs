use std::cell::Cell;

/// Allows one thing each interval, after a burst.
pub struct RateLimit {
    interval_ms: i64,
    burst: i64,
    /// When the whole burst will be available again.
    refilled_at_ms: Cell<i64>,
}

impl RateLimit {
    pub const fn new(interval_ms: i64, burst: i64) -> Self {
        Self { interval_ms, burst, refilled_at_ms: Cell::new(0) }
    }

    pub fn try_take(&self, now_ms: i64) -> bool {
        let refilled_at_ms = self.refilled_at_ms.get().max(now_ms) + self.interval_ms;
        let is_allowed = refilled_at_ms - now_ms <= self.interval_ms * self.burst;
        if is_allowed {
            self.refilled_at_ms.set(refilled_at_ms);
        }
        is_allowed
    }
}

#[cfg(test)]
mod tests {
    use super::RateLimit;

    #[test]
    fn a_burst_is_followed_by_one_each_interval_and_idle_time_saves_up_no_more() {
        let limit = RateLimit::new(100, 3);
        let allowed_at = |now_ms| (0..10).filter(|_| limit.try_take(now_ms)).count();
        assert_eq!([1_000, 1_099, 1_100, 1_300, 9_000].map(allowed_at), [3, 0, 1, 2, 3]);
    }
}
