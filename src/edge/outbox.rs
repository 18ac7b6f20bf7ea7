//! Each environment's counts on their way to its hub.

use std::{cell::RefCell, collections::BTreeMap};

use crate::{
    model::{Id, Report},
    platform::random,
};

/// While the hub is down, counts keep adding up in place. Sketches and exposures grow, so they stop here.
const MAX_WAITING_BYTES: usize = 4 * 1024 * 1024;
/// A send that has not ended by then was cut off with its request.
const SENDING_MS: i64 = 15_000;

#[derive(Default)]
pub struct Outbox {
    gathering: Report,
    /// Sent and not acknowledged. It goes again as it is, so that the hub can tell if it already has it.
    unconfirmed: Option<Report>,
    sending_until: i64,
    pub last_sent_ms: i64,
    /// Until then, some request's deferred work will send whatever is counted.
    pub watched_until: i64,
}

thread_local! {
    static OUTBOXES: RefCell<BTreeMap<Id, Outbox>> = RefCell::default();
}

pub fn with_outbox<T>(env_id: Id, access: impl FnOnce(&mut Outbox) -> T) -> T {
    OUTBOXES.with_borrow_mut(|outboxes| access(outboxes.entry(env_id).or_default()))
}

impl Outbox {
    pub fn is_empty(&self) -> bool {
        self.unconfirmed.is_none() && self.gathering.tally.flags.is_empty()
    }

    pub fn gather(&mut self, add: impl FnOnce(&mut Report)) {
        let report = &mut self.gathering;
        add(report);
        let mut room = MAX_WAITING_BYTES;
        let mut fits = |bytes: usize| room.checked_sub(bytes + 128).map(|left| room = left).is_some();
        report.exposures.retain(|exposures| fits(exposures.people.len() * 16));
        report.tally.sketches.retain(|_, sketch| fits(sketch.bytes()));
    }

    /// The report to send now. One goes at a time, and [`Self::settle`] must follow.
    pub fn next(&mut self, now: i64) -> Option<Report> {
        if self.is_empty() || now < self.sending_until {
            return None;
        }
        (self.sending_until, self.last_sent_ms) = (now + SENDING_MS, now);
        let fresh =
            || Report { id: hex::encode(random::bytes::<8>()), ..std::mem::take(&mut self.gathering) };
        let report = self.unconfirmed.take().unwrap_or_else(fresh);
        self.unconfirmed = Some(Report { is_repeat: true, ..report.clone() });
        Some(report)
    }

    pub fn settle(&mut self, was_received: bool) {
        self.sending_until = 0;
        self.unconfirmed.take_if(|_| was_received);
    }
}
