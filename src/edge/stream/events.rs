//! The text of each event. Payloads are one line of JSON, so nothing in them can end an event.

use std::fmt::Write;

use serde_json::json;

use crate::{
    model::Id,
    object_clients::hub::protocol::{Announcement, StreamPosition},
};

pub const HEARTBEAT: &str = ": heartbeat\n\n";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// `connected` and `flag-update`.
    Native,
    /// `refetchEvaluation`.
    Ofrep,
}

impl Dialect {
    /// `position` is what the client will send as `Last-Event-ID` if nothing else arrives.
    pub fn greeting(self, env_id: Id, version: u64, position: StreamPosition, retry_ms: i64) -> String {
        match self {
            Self::Native => {
                let data = json!({ "env_id": env_id, "version": version });
                format!("event: connected\ndata: {data}\nid: {position}\nretry: {retry_ms}\n\n")
            }
            Self::Ofrep => format!(": connected\nid: {position}\nretry: {retry_ms}\n\n"),
        }
    }

    /// An event for each of the announcement's flags, up to `most`.
    pub fn update(self, env_id: Id, announcement: &Announcement, most: usize) -> String {
        let Announcement { position, at_ms, changes } = announcement;
        if self == Self::Ofrep {
            let etag = position.version.to_string();
            let data = json!({ "type": "refetchEvaluation", "etag": etag, "lastModified": at_ms / 1000 });
            return format!("event: message\ndata: {data}\nid: {position}\n\n");
        }
        changes.iter().take(most).fold(String::new(), |mut text, change| {
            let data = json!({
                "type": "flag_update",
                "flag_id": change.flag_id,
                "env_id": env_id,
                "action": change.action,
                "version": position.version,
            });
            let _ = write!(text, "event: flag-update\ndata: {data}\nid: {position}\n\n");
            text
        })
    }
}

/// The whole of a refused stream. An error status would stop an `EventSource` for good; this brings it back.
pub fn refusal(retry_ms: i64) -> String {
    format!(": the stream is full or unavailable; come back later\nretry: {retry_ms}\n\n")
}
