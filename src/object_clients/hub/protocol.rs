//! What the Worker and a hub say to each other.
//!
//! During a deploy two releases talk to each other, and a hub stores its announcements. So the JSON may only gain members.

use std::{fmt, str::FromStr};

use burgee_serving::Report;
use serde::{Deserialize, Serialize};

use crate::model::{Converter, Id, KeyKind, StudyTotals, Topic};

/// The shortest pause between one isolate's check-ins.
pub const CHECK_IN_MS: i64 = 1_000;
pub const PAUSE_HEADER: &str = "X-Check-In-Pause";
/// A stream's CPU time counts as one request's, so a stream ends by then and its client reconnects.
pub const STREAM_LIFETIME_MS: i64 = 60 * 60 * 1_000;
/// The close code for a socket whose key or environment is gone.
pub const REVOKED: u16 = 4001;

#[derive(Serialize, Deserialize)]
pub struct HubMessage {
    pub topic: Topic,
    #[serde(rename = "ask")]
    pub request: HubRequest,
}

#[derive(Serialize, Deserialize)]
pub enum HubRequest {
    Changed {
        serial: u64,
    },
    /// From the cron sweep: D1 has no record that this serial reached KV.
    Unpublished {
        serial: u64,
    },
    Read(ReadRequest, Option<Report>),
    StreamCount,
    Counts(CountsQuery),
}

/// Days are given by their start, in milliseconds.
#[derive(Clone, Serialize, Deserialize)]
pub enum CountsQuery {
    FlagHistory {
        flag_id: Id,
        first_day: i64,
    },
    Usage {
        first_day: i64,
        last_day: i64,
    },
    /// Gives [`EarlierTotals`].
    Totals {
        experiment_id: Id,
    },
    /// Only isolates of earlier releases send it. Gives whether it counted, which it does not once the experiment has stopped.
    Convert {
        experiment_id: Id,
        converter: Converter,
        /// When the Worker received it. Isolates of release 0.1 leave this out.
        at_ms: Option<i64>,
    },
}

/// What a hub had counted of an experiment before its people had objects of their own.
#[derive(Serialize, Deserialize)]
pub struct EarlierTotals {
    #[serde(flatten)]
    pub totals: StudyTotals,
    /// Those objects have all its people, and so have all of `totals` but the conversions that named nobody.
    #[serde(default)]
    pub is_handed_over: bool,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct ReadRequest {
    /// The serial that the isolate holds.
    pub held: u64,
    /// A serial that is known to exist.
    pub expected: u64,
    /// Whether the hub must look at D1, in case it was never told of a change.
    pub against_d1: bool,
    /// KV's value is missing or unreadable.
    pub repair: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Subscription {
    pub env_id: Id,
    pub key_id: Id,
    pub kind: KeyKind,
}

/// Sent to a subscriber when it joins, and with each announcement for its kind of key.
#[derive(Serialize, Deserialize)]
pub struct StreamUpdate {
    pub serial: u64,
    pub version: u64,
    pub latest: Option<Announcement>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Announcement {
    pub position: StreamPosition,
    pub at_ms: i64,
    pub changes: Vec<FlagChange>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FlagChange {
    /// `None` for a version that concerns no flag, such as a segment that nothing uses.
    pub flag_id: Option<String>,
    pub action: ChangeAction,
}

impl FlagChange {
    pub const OF_NO_FLAG: Self = Self { flag_id: None, action: ChangeAction::Upsert };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeAction {
    Upsert,
    Delete,
}

/// An event's id. Within a version, each change that the clock alone makes takes the next even `tick`, and
/// an event's repeat takes the odd one after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct StreamPosition {
    pub version: u64,
    pub tick: u64,
}

impl StreamPosition {
    pub fn of(version: u64) -> Self {
        Self { version, tick: 0 }
    }

    /// The id under which this event is sent a second time.
    pub fn repeated(self) -> Self {
        Self { tick: self.tick | 1, ..self }
    }

    pub fn after_clock_change(self) -> Self {
        Self { tick: self.repeated().tick + 1, ..self }
    }
}

impl fmt::Display for StreamPosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.tick {
            0 => write!(f, "{}", self.version),
            tick => write!(f, "{}.{tick}", self.version),
        }
    }
}

impl FromStr for StreamPosition {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (version, tick) = text.split_once('.').unwrap_or((text, "0"));
        Ok(Self { version: version.parse()?, tick: tick.parse()? })
    }
}
