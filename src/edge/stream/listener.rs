//! What one client has been told, and so what it must be told next.

use super::events::Dialect;
use crate::{
    model::Id,
    objects::hub::{Announcement, Bulletin, FlagChange, Position},
};

/// By then every isolate serves the change, wherever the client's refetch lands.
const REPEAT_AFTER_MS: i64 = 90_000;
/// Long enough for a client that fetches on `connected` to have done so, and for busy isolates to catch up.
const CATCH_UP_AFTER_MS: i64 = 10_000;

pub struct Listener {
    env_id: Id,
    dialect: Dialect,
    /// The last position that the client knows of. `None` until a new client is greeted.
    seen: Option<Position>,
    /// The `retry` of a greeting that is yet to be sent.
    greeting: Option<i64>,
    /// To be sent once more, [`REPEAT_AFTER_MS`] after it was made.
    repeat: Option<Announcement>,
    /// With no `Last-Event-ID`, a client may be new or may have missed something. It gets one update by then.
    catch_up_at: Option<i64>,
    /// What that update says, once the hub has been heard.
    catch_up: Option<Announcement>,
}

impl Listener {
    pub fn new(env_id: Id, dialect: Dialect, last_event_id: Option<&str>, retry_ms: i64, now: i64) -> Self {
        // An id that does not parse is still a reconnection, and gets the catch-up.
        let seen = last_event_id.map(|id| id.parse().unwrap_or_default());
        let catch_up_at = seen.is_none().then_some(now + CATCH_UP_AFTER_MS);
        Self { env_id, dialect, seen, greeting: Some(retry_ms), repeat: None, catch_up_at, catch_up: None }
    }

    /// The text to send for `bulletin`, which may be none.
    pub fn hear(&mut self, Bulletin { version, latest, .. }: Bulletin, now: i64) -> String {
        let announced = latest.as_ref().map(|latest| latest.position).unwrap_or_default();
        let is_recent = latest.as_ref().is_some_and(|latest| now < latest.at_ms + REPEAT_AFTER_MS);
        let present = if is_recent { announced } else { announced.repeated() };
        let seen = match self.seen {
            Some(seen) if seen <= announced.repeated().max(Position::of(version)) => seen,
            // A provider fetched its flags before it connected, perhaps from a stale isolate.
            None if !(is_recent && self.dialect == Dialect::Ofrep) => present,
            _ => Position::default(),
        };
        self.seen = Some(seen.max(present));

        let greet = |retry_ms| self.dialect.greeting(self.env_id, version, seen, retry_ms);
        let mut text = self.greeting.take().map(greet).unwrap_or_default();
        self.catch_up = Some(match latest.clone() {
            Some(latest) => Announcement { position: seen.max(present), ..latest },
            None => Announcement {
                position: Position::of(version),
                at_ms: now,
                changes: vec![FlagChange::OF_NO_FLAG],
            },
        });
        if let Some(mut latest) = latest {
            latest.position = present;
            if present > seen {
                self.catch_up_at = None;
                text +=
                    &self.dialect.update(self.env_id, &latest, if seen < announced { usize::MAX } else { 1 });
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
