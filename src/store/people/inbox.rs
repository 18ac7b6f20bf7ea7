//! Large batches of events wait here, at the cost of one row each.
//!
//! A batch's people are scattered over the whole table, so adding it at once rewrites a page for each event, and
//! gets slower as the table grows. Instead many batches are *swept* in together, in the table's order, so that
//! neighbours share a page. A sweep goes a slice at a time, and holds up no request for long.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize, de::IgnoredAny};
use worker::Result;

use super::PeopleStore;
use crate::model::{HOUR_MS, Id, MetricEvent, Person, to_json};

/// A sweep starts once this many events wait.
const SWEPT_EVENTS: i64 = 32_000;
/// Keeps a row inside its 2 MB.
const EVENTS_PER_ROW: usize = 2_000;

/// A row's position is the number of events that have ever come, its own included. The field names are stored.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Progress {
    /// The rows up to here have been swept in, and are gone.
    done: i64,
    /// The rows up to here are being swept in.
    sweeping: i64,
    /// Of those, the events up to this study and person have been.
    reached: Option<(Id, Person)>,
}

/// What is left of the sweep that is under way, last first. It only spares reading the rows again.
#[derive(Default)]
pub struct Sweep(Vec<(Id, MetricEvent)>);

impl PeopleStore {
    /// The most events that can be waiting, give or take a request.
    pub const INBOX_EVENTS: u64 = 2 * SWEPT_EVENTS.unsigned_abs();

    pub fn add_to_inbox(&self, study_id: Id, events: &[MetricEvent]) -> Result<()> {
        let mut position = self.inbox_end()?;
        for events in events.chunks(EVENTS_PER_ROW) {
            position += i64::try_from(events.len()).unwrap_or(0);
            let values = [position.into(), to_json(&(study_id, events)).into()];
            self.sql.run("INSERT INTO inbox (position, events) VALUES (?, ?)", values)?;
        }
        Ok(())
    }

    /// The position of the last event that has come.
    pub fn inbox_end(&self) -> Result<i64> {
        #[derive(Deserialize)]
        struct End {
            position: Option<i64>,
        }
        let end =
            self.sql.rows::<End, 0>("SELECT max(position) AS position FROM inbox", [])?.next().transpose()?;
        end.and_then(|end| end.position).map_or_else(|| Ok(self.progress()?.done), Ok)
    }

    pub fn is_swept_to(&self, position: i64) -> Result<bool> {
        Ok(self.progress()?.done >= position)
    }

    /// Whether a sweep is under way, or enough is waiting to start one.
    pub fn is_sweep_due(&self) -> Result<bool> {
        let Progress { done, sweeping, .. } = self.progress()?;
        Ok(sweeping > done || self.inbox_end()? - done >= SWEPT_EVENTS)
    }

    fn progress(&self) -> Result<Progress> {
        #[derive(Deserialize)]
        struct ProgressRow {
            progress: String,
        }
        let row = self.sql.rows::<ProgressRow, 0>("SELECT progress FROM sweep", [])?.next().transpose()?;
        Ok(row.map(|row| serde_json::from_str(&row.progress)).transpose()?.unwrap_or_default())
    }

    /// Sweeps in about `count` events, of a new sweep if none is under way. Gives what is then left of it.
    ///
    /// It takes `sweep` whole, so that a transaction which fails leaves nothing in memory that it has used up.
    pub fn sweep(&self, Sweep(mut left): Sweep, count: usize, now_ms: i64) -> Result<Sweep> {
        let mut progress = self.progress()?;
        if progress.sweeping == progress.done {
            progress.sweeping = self.inbox_end()?;
        }
        if left.is_empty() {
            left = self.unswept(progress)?;
        }
        let place = |(study_id, event): &(Id, MetricEvent)| (*study_id, event.person);
        progress.reached = left.get(left.len().saturating_sub(count.max(1))).map(place);
        // A person's events stay together, since only the person is recorded.
        let kept = left.partition_point(|entry| Some(place(entry)) > progress.reached);
        let mut by_study = BTreeMap::<Id, Vec<MetricEvent>>::new();
        for (study_id, event) in left.drain(kept..).rev() {
            by_study.entry(study_id).or_default().push(event);
        }
        for (study_id, events) in by_study {
            self.update_study(study_id, now_ms, |study| self.measure(study, &events))?;
        }
        if left.is_empty() {
            self.sql.run("DELETE FROM inbox WHERE position <= ?", [progress.sweeping.into()])?;
            progress = Progress { done: progress.sweeping, reached: None, ..progress };
            left = Vec::new();
        }
        let save =
            "INSERT INTO sweep (only, progress) VALUES (0, ?1) ON CONFLICT DO UPDATE SET progress = ?1";
        self.sql.run(save, [to_json(&progress).into()])?;
        Ok(Sweep(left))
    }

    fn unswept(&self, progress: Progress) -> Result<Vec<(Id, MetricEvent)>> {
        #[derive(Deserialize)]
        struct InboxRow {
            events: String,
        }
        let mut unswept = Vec::new();
        let query = "SELECT events FROM inbox WHERE position <= ? ORDER BY position";
        for row in self.sql.rows::<InboxRow, 1>(query, [progress.sweeping.into()])? {
            let (study_id, events): (Id, Vec<MetricEvent>) = serde_json::from_str(&row?.events)?;
            let events = events.into_iter().filter(|event| Some((study_id, event.person)) > progress.reached);
            unswept.extend(events.map(|event| (study_id, event)));
        }
        // Stable, so that of two events with one id the first to come is the one that counts.
        unswept.sort_by_key(|(study_id, event)| (*study_id, event.person));
        unswept.reverse();
        Ok(unswept)
    }

    /// Gives whether it is new. It is remembered for the rest of this hour and all of the next.
    pub fn note_delivery(&self, id: i64, now_ms: i64) -> Result<bool> {
        let insert = "
            INSERT OR IGNORE INTO deliveries (hour, id) SELECT ?1, CAST(?2 AS INTEGER)
            WHERE NOT EXISTS (SELECT 1 FROM deliveries WHERE hour = ?1 - 1 AND id = CAST(?2 AS INTEGER))
            RETURNING 1 AS new";
        Ok(self
            .sql
            .rows::<IgnoredAny, 2>(insert, [(now_ms / HOUR_MS).into(), id.to_string().into()])?
            .count()
            > 0)
    }

    pub fn forget_old_deliveries(&self, now_ms: i64) -> Result<()> {
        self.sql.run("DELETE FROM deliveries WHERE hour < ?", [(now_ms / HOUR_MS - 1).into()])
    }
}
