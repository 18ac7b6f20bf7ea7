//! How long a refused client is told to wait.
//!
//! A client does not say how often it has tried, so the pause follows how long this isolate has been refusing.

use std::{cell::RefCell, collections::BTreeMap};

use crate::model::Id;

const MIN_PAUSE_MS: i64 = 5_000;
/// Also bounds how long a client stays away once the hub is back.
const MAX_PAUSE_MS: i64 = 60_000;
/// After this long with no refusal, the next belongs to another outage.
const FORGOTTEN_AFTER_MS: i64 = 5 * MAX_PAUSE_MS;

struct Outage {
    first_refusal_ms: i64,
    last_refusal_ms: i64,
}

thread_local! {
    static OUTAGES: RefCell<BTreeMap<Id, Outage>> = RefCell::default();
}

/// As long as the outage has lasted, so that each client's pauses at least double.
pub fn pause_after_refusal(env_id: Id, now: i64) -> i64 {
    OUTAGES.with_borrow_mut(|outages| {
        outages.retain(|_, outage| now < outage.last_refusal_ms + FORGOTTEN_AFTER_MS);
        let outage = outages.entry(env_id).or_insert(Outage { first_refusal_ms: now, last_refusal_ms: now });
        outage.last_refusal_ms = now;
        (MIN_PAUSE_MS + now - outage.first_refusal_ms).clamp(MIN_PAUSE_MS, MAX_PAUSE_MS)
    })
}

pub fn note_success(env_id: Id) {
    OUTAGES.with_borrow_mut(|outages| outages.remove(&env_id));
}
