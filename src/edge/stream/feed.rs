//! What one client has been told, and so what it must be told next.

use super::events::Dialect;
use crate::{
    model::Id,
    object_clients::hub::protocol::{Announcement, FlagChange, StreamPosition, StreamUpdate},
};

/// By then every isolate serves the change, wherever the client's refetch lands.
const REPEAT_AFTER_MS: i64 = 90_000;
/// Long enough for a client that fetches on `connected` to have done so, and for busy isolates to catch up.
const CATCH_UP_AFTER_MS: i64 = 10_000;

pub struct EventFeed {
    env_id: Id,
    dialect: Dialect,
    /// The last position that the client knows of. `None` until a new client is greeted.
    seen: Option<StreamPosition>,
    /// Set until the greeting, which carries it, is sent.
    greeting_retry_ms: Option<i64>,
    /// To be sent once more, [`REPEAT_AFTER_MS`] after it was made.
    repeat: Option<Announcement>,
    /// With no `Last-Event-ID`, a client may be new or may have missed something. It gets one update by then.
    catch_up_at: Option<i64>,
    /// What that update says, once the hub has been heard.
    catch_up: Option<Announcement>,
}

impl EventFeed {
    pub fn new(env_id: Id, dialect: Dialect, last_event_id: Option<&str>, retry_ms: i64, now: i64) -> Self {
        // An id that does not parse is still a reconnection, and gets the catch-up.
        let seen = last_event_id.map(|id| id.parse().unwrap_or_default());
        let catch_up_at = seen.is_none().then_some(now + CATCH_UP_AFTER_MS);
        Self {
            env_id,
            dialect,
            seen,
            greeting_retry_ms: Some(retry_ms),
            repeat: None,
            catch_up_at,
            catch_up: None,
        }
    }

    /// The text to send for `update`, which may be none.
    pub fn events_for(&mut self, StreamUpdate { version, latest, .. }: StreamUpdate, now: i64) -> String {
        let announced = latest.as_ref().map(|latest| latest.position).unwrap_or_default();
        let is_recent = latest.as_ref().is_some_and(|latest| now < latest.at_ms + REPEAT_AFTER_MS);
        // Once the time for its repeat has passed, an announcement goes by the repeat's id.
        let present = if is_recent { announced } else { announced.repeated() };
        let seen = match self.seen {
            // An id from beyond the hub's own position is not one of Burgee's, and counts for nothing.
            Some(seen) if seen <= announced.repeated().max(StreamPosition::of(version)) => seen,
            // A provider fetched its flags before it connected, perhaps from a stale isolate.
            None if !(is_recent && self.dialect == Dialect::Ofrep) => present,
            _ => StreamPosition::default(),
        };
        self.seen = Some(seen.max(present));

        let greet = |retry_ms| self.dialect.greeting(self.env_id, version, seen, retry_ms);
        let mut text = self.greeting_retry_ms.take().map(greet).unwrap_or_default();
        self.catch_up = Some(match latest.clone() {
            Some(latest) => Announcement { position: seen.max(present), ..latest },
            None => Announcement {
                position: StreamPosition::of(version),
                at_ms: now,
                changes: vec![FlagChange::OF_NO_FLAG],
            },
        });
        if let Some(mut latest) = latest {
            latest.position = present;
            if present > seen {
                self.catch_up_at = None;
                // A client that missed only the repeat needs just one event to fetch again.
                let most = if seen < announced { usize::MAX } else { 1 };
                text += &self.dialect.update(self.env_id, &latest, most);
            }
            self.repeat = is_recent.then_some(latest);
        }
        text
    }

    /// When [`Self::due_events`] next has something to send.
    pub fn next_due_at(&self) -> Option<i64> {
        let repeat_at = self.repeat.as_ref().map(|last| last.at_ms + REPEAT_AFTER_MS);
        let catch_up_at = self.catch_up_at.filter(|_| self.catch_up.is_some());
        repeat_at.into_iter().chain(catch_up_at).min()
    }

    /// The repeat or the catch-up, if its time has come.
    pub fn due_events(&mut self, now: i64) -> String {
        let due = match self.repeat.take_if(|last| now >= last.at_ms + REPEAT_AFTER_MS) {
            // It has an id of its own, so that a client that missed it gets it when it reconnects.
            Some(last) => Some(Announcement { position: last.position.repeated(), ..last }),
            None => self.catch_up.take_if(|_| self.catch_up_at.is_some_and(|at| now >= at)),
        };
        let Some(due) = due else { return String::new() };
        self.catch_up_at = None;
        self.seen = self.seen.max(Some(due.position));
        self.dialect.update(self.env_id, &due, 1)
    }
}
