//! Each environment's outbox. It outlasts the rulesets whose counts it holds.

use std::{cell::RefCell, collections::BTreeMap};

use burgee_serving::Outbox;

use crate::model::Id;

#[derive(Default)]
pub struct Reporting {
    pub outbox: Outbox,
    /// What is counted until then will be sent by a flush task that is already running.
    pub flush_covers_until_ms: i64,
}

thread_local! {
    static REPORTING: RefCell<BTreeMap<Id, Reporting>> = RefCell::default();
}

pub fn with_reporting<T>(env_id: Id, access: impl FnOnce(&mut Reporting) -> T) -> T {
    REPORTING.with_borrow_mut(|reporting| access(reporting.entry(env_id).or_default()))
}

pub fn forget(env_id: Id) {
    REPORTING.with_borrow_mut(|reporting| reporting.remove(&env_id));
}

pub fn with_outbox<T>(env_id: Id, access: impl FnOnce(&mut Outbox) -> T) -> T {
    with_reporting(env_id, |reporting| access(&mut reporting.outbox))
}
