//! After answering, an isolate asks the hub for news, so that a busy one never waits for KV to catch up.

use super::{cache::with_slot, refresh};
use crate::{
    model::{Id, Topic},
    objects::hub::CHECK_IN_MS,
    platform::{Runtime, clock},
};

/// Checks in after the answer, unless the isolate did so lately.
pub fn when_due(runtime: &Runtime, env_id: Id) {
    let (topic, now) = (Topic::Environment(env_id), clock::now_ms());
    let is_due = with_slot(topic, |slot| {
        let is_due = now >= slot.next_check_in;
        if is_due {
            slot.next_check_in = now + CHECK_IN_MS;
        }
        is_due
    });
    if is_due == Some(true) {
        runtime.defer(check_in(runtime.clone(), topic, now));
    }
}

async fn check_in(runtime: Runtime, topic: Topic, started: i64) {
    match refresh::read_hub(&runtime, topic, false).await {
        Ok(pause) => {
            with_slot(topic, |slot| slot.next_check_in = slot.next_check_in.max(started + pause));
        }
        Err(error) => runtime.warn("check_in_failed", error),
    }
}
