//! All that a hub must still know after it has been idle or restarted. It is stored as one JSON value.

use serde::{Deserialize, Serialize};

use crate::{
    model::{Id, KeyKind, Topic},
    object_clients::hub::protocol::{Announcement, StreamPosition},
};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    pub topic: Option<Topic>,
    /// The newest that the hub has read from D1.
    pub serial: u64,
    pub version: u64,
    pub published: KvProgress,
    pub announced: StreamProgress,
    pub counting: ClosedCounts,
    /// When old counts are next dropped, while there are any.
    pub prune_at_ms: Option<i64>,
}

/// How far KV has got.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct KvProgress {
    pub serial: u64,
    pub version: u64,
    pub next_write_ms: i64,
    /// In a row.
    pub failures: u32,
    /// KV is to be written again, even if its serial is the newest.
    pub needs_repair: bool,
    pub next_repair_ms: i64,
}

/// What the streams have been told.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StreamProgress {
    /// The SDK keys that may subscribe.
    pub keys: Vec<Id>,
    pub position: StreamPosition,
    to_servers: Option<Announcement>,
    to_clients: Option<Announcement>,
    /// When the clock alone may next alter a result.
    pub clock_change_ms: Option<i64>,
    pub next_purge_ms: i64,
}

impl StreamProgress {
    /// The last announcement to one kind of key.
    pub fn latest(&mut self, kind: KeyKind) -> &mut Option<Announcement> {
        match kind {
            KeyKind::Server | KeyKind::InProcess => &mut self.to_servers,
            KeyKind::Client => &mut self.to_clients,
        }
    }
}

/// What the hub no longer counts, although isolates with an older copy may still send it.
#[derive(Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ClosedCounts {
    /// The environment is deleted.
    pub is_erased: bool,
}
