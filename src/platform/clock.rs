use std::{pin::pin, time::Duration};

use futures_util::future::{Either, select};
use worker::{Delay, js_sys::Date};

/// In production this advances only after I/O.
#[expect(clippy::cast_possible_truncation, reason = "a time is a whole number of milliseconds")]
pub fn now_ms() -> i64 {
    Date::now() as i64
}

pub fn sleep(ms: i64) -> Delay {
    Delay::from(Duration::from_millis(ms.max(0).cast_unsigned()))
}

/// Gives up on `work` after `ms`.
pub async fn within<T>(ms: i64, work: impl Future<Output = T>) -> Option<T> {
    match select(pin!(work), pin!(sleep(ms))).await {
        Either::Left((done, _)) => Some(done),
        Either::Right(_) => None,
    }
}
