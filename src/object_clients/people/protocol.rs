//! What the Worker and a `People` object say to each other. During a deploy two releases do, so the JSON may only
//! gain members.

use serde::{Deserialize, Serialize};

use crate::model::{Bounds, Converter, Id, MetricEvent, Person};

/// The objects that share an environment's people. Each person's place follows from it, so it can never change.
pub const SHARDS: u8 = 4;

#[derive(Serialize, Deserialize)]
pub enum PeopleRequest {
    /// Sending these twice changes nothing.
    Sightings(Vec<StudySightings>),
    /// Gives the people for whom there was no room.
    Events {
        /// Of requests with the same one, only the first counts.
        delivery_id: Option<i64>,
        studies: Vec<StudyEvents>,
    },
    /// Gives a [`ConversionOutcome`].
    Convert {
        study_id: Id,
        converter: Converter,
        at_ms: i64,
    },
    End {
        study_id: Id,
        at_ms: i64,
    },
    Totals {
        study_id: Id,
    },
    History {
        study_id: Id,
        until_ms: i64,
    },
}

#[derive(Serialize, Deserialize)]
pub struct StudySightings {
    pub study_id: Id,
    pub sightings: Vec<(Person, Sighting)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Sighting {
    /// A variant or group, and when.
    Served(String, i64),
    /// A conversion that a hub of an earlier release recorded, and when.
    Converted(i64),
}

#[derive(Serialize, Deserialize)]
pub struct StudyEvents {
    pub study_id: Id,
    pub bounds: Bounds,
    pub events: Vec<MetricEvent>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ConversionOutcome {
    Counted,
    Stopped,
    NoRoom,
}
