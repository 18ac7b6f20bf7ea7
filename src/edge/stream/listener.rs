//! What one client has been told, and so what it must be told next.

use super::events::Dialect;
use crate::{
    model::Id,
    objects::hub::{Announcement, Bulletin, Position},
};

/// By then every isolate serves the change, wherever the client's refetch lands.
const REPEAT_AFTER_MS: i64 = 90_000;

pub struct Listener {
    env_id: Id,
    dialect: Dialect,
    /// The last position that the client knows of. `None` until a new client is greeted.
    seen: Option<Position>,
    /// The `retry` of a greeting that is yet to be sent.
    greeting: Option<i64>,
    /// To be sent once more, [`REPEAT_AFTER_MS`] after it was made.
    repeat: Option<Announcement>,
}

impl Listener {
    pub fn new(env_id: Id, dialect: Dialect, last_event_id: Option<&str>, retry_ms: i64) -> Self {
        // An id that does not parse is still a reconnection, and gets the catch-up.
        let seen = last_event_id.map(|id| id.parse().unwrap_or_default());
        Self { env_id, dialect, seen, greeting: Some(retry_ms), repeat: None }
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
        if let Some(mut latest) = latest {
            latest.position = present;
            if present > seen {
                text +=
                    &self.dialect.update(self.env_id, &latest, if seen < announced { usize::MAX } else { 1 });
            }
            self.repeat = is_recent.then_some(latest);
        }
        text
    }

    pub fn repeat_at(&self) -> Option<i64> {
        self.repeat.as_ref().map(|last| last.at_ms + REPEAT_AFTER_MS)
    }

    /// The repeat has an id of its own, so that a client that missed it gets it when it reconnects.
    pub fn repeat_if_due(&mut self, now: i64) -> String {
        let Some(mut last) = self.repeat.take_if(|last| now >= last.at_ms + REPEAT_AFTER_MS) else {
            return String::new();
        };
        last.position = last.position.repeated();
        self.seen = self.seen.max(Some(last.position));
        self.dialect.update(self.env_id, &last, 1)
    }
}
