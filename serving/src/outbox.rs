//! One environment's counts on their way to its hub.

use crate::report::{Exposures, Report};

/// While the hub is down, counts keep adding up in place. Sketches and exposures grow, so they stop here.
const MAX_WAITING_BYTES: usize = 4 * 1024 * 1024;
/// Roughly what a sketch or a list of exposures takes besides its contents.
const ENTRY_BYTES: usize = 128;
/// A person and a time.
const EXPOSURE_BYTES: usize = 16;
/// A send that has not ended by then is taken to have been cut off.
const SEND_TIMEOUT_MS: i64 = 15_000;

/// Hands out one report at a time, and the same one again until it is acknowledged.
#[derive(Default)]
pub struct Outbox {
    /// What has been counted since the last report was made.
    waiting: Report,
    /// It goes again unchanged, so that the hub can tell if it already has it.
    unacknowledged: Option<Report>,
    sending_until_ms: i64,
    last_sent_ms: i64,
    people_per_report: Option<usize>,
}

impl Outbox {
    /// Exposures beyond `people` wait for the next report.
    pub fn with_people_per_report(people: usize) -> Self {
        Self { people_per_report: Some(people), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.unacknowledged.is_none() && !self.has_waiting()
    }

    /// Whether it holds anything that is in no report yet.
    pub fn has_waiting(&self) -> bool {
        !self.waiting.tally.flags.is_empty() || !self.waiting.exposures.is_empty()
    }

    /// When a send last started, or 0.
    pub fn last_sent_ms(&self) -> i64 {
        self.last_sent_ms
    }

    pub(crate) fn add(&mut self, add_counts: impl FnOnce(&mut Report)) {
        add_counts(&mut self.waiting);
        let mut room = MAX_WAITING_BYTES;
        let mut fits = |bytes: usize| {
            let Some(left) = room.checked_sub(bytes + ENTRY_BYTES) else { return false };
            room = left;
            true
        };
        self.waiting.exposures.retain(|exposures| fits(exposures.people.len() * EXPOSURE_BYTES));
        self.waiting.tally.sketches.retain(|_, sketch| fits(sketch.bytes()));
    }

    /// The report to send now, unless there is none or one is being sent. `new_id` must never repeat.
    ///
    /// Follow it with [`Self::acknowledge`] or [`Self::note_failure`].
    pub fn start_sending(&mut self, now_ms: i64, new_id: impl FnOnce() -> String) -> Option<Report> {
        if self.is_empty() || now_ms < self.sending_until_ms {
            return None;
        }
        self.sending_until_ms = now_ms + SEND_TIMEOUT_MS;
        self.last_sent_ms = now_ms;
        let report = self.unacknowledged.take().unwrap_or_else(|| self.take_waiting(new_id()));
        self.unacknowledged = Some(Report { is_repeat: true, ..report.clone() });
        Some(report)
    }

    fn take_waiting(&mut self, id: String) -> Report {
        let mut report = Report { id, ..std::mem::take(&mut self.waiting) };
        let Some(mut room) = self.people_per_report else { return report };
        self.waiting.at_ms = report.at_ms;
        for list in &mut report.exposures {
            if list.people.len() > room {
                self.waiting.exposures.push(Exposures {
                    experiment_id: list.experiment_id.clone(),
                    variant: list.variant.clone(),
                    people: list.people.split_off(room),
                    served_at_ms: list.served_at_ms.split_off(room),
                });
            }
            room -= list.people.len();
        }
        report.exposures.retain(|list| !list.people.is_empty());
        report
    }

    /// The hub has the report.
    pub fn acknowledge(&mut self) {
        self.sending_until_ms = 0;
        self.unacknowledged = None;
    }

    /// The hub may or may not have the report.
    pub fn note_failure(&mut self) {
        self.sending_until_ms = 0;
    }
}
