//! The isolate's copies of publications. Requests share this plain data and nothing else.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use burgee_engine::Ruleset;
use serde::Deserialize;

use super::LiveEnvironment;
use crate::{
    model::{Content, FORMAT, Id, ProjectContent, Publication, Topic, WorkspaceContent},
    platform::memory::{self, BYTES_PER_JSON_BYTE},
};

/// With KV up to 60 s behind, this keeps every isolate within 90 s of a change.
pub const TRUSTED_MS: i64 = 25_000;
/// Of publication text, which stands in for the memory of its compiled form.
const MAX_CACHED_BYTES: usize = 20 * 1024 * 1024;
const REMEMBERED_REFUSALS: usize = 32;

#[derive(Clone)]
pub enum Cached {
    Environment(Rc<LiveEnvironment>),
    Project(Rc<ProjectContent>),
    Workspace(Rc<WorkspaceContent>),
    Deleted,
}

/// What the isolate knows of one topic. There are entries only for topics that exist or once did.
#[derive(Default)]
pub struct CacheEntry {
    pub content: Option<Cached>,
    /// Of the newest copy ever held. It outlasts eviction, so that versions never go backwards.
    pub serial: u64,
    /// The isolate has heard of this serial, and serves nothing older if it can help it.
    pub expected: u64,
    /// Until when the copy is used without a look at KV.
    pub trusted_until: i64,
    /// Until when the hub, or D1 in its place, has said that the copy may go without a check-in.
    pub confirmed_until: i64,
    pub next_check_in: i64,
    /// When a failed check-in may next go to D1 instead. 0 while the hub answers.
    pub next_d1_read: i64,
    /// KV had no readable value, and the hub is yet to be told.
    pub needs_repair: bool,
    pub hub_reads: HubReads,
    /// An in-process key has asked for the ruleset, so its text is kept beside the compiled form.
    keeps_document: bool,
    /// The hashes of the secrets that were last refused.
    refused: Vec<String>,
    /// Of the copy's text, twice if its document is kept, or 0 with no copy.
    pub bytes: usize,
    used_at: i64,
}

/// The reads of the hub that requests have had to wait for. They go one at a time.
#[derive(Default)]
pub struct HubReads {
    pub started: u64,
    pub finished: u64,
    /// No read starts before this.
    pub next_at: i64,
    pub is_failing: bool,
}

impl CacheEntry {
    pub fn is_behind(&self) -> bool {
        self.serial < self.expected
    }

    fn lacks_document(&self) -> bool {
        self.keeps_document
            && matches!(&self.content, Some(Cached::Environment(environment)) if environment.document.is_none())
    }

    /// Secrets are random, so one that a fresh copy lacked will never become valid.
    pub fn has_refused(&self, hash: &str) -> bool {
        self.refused.iter().any(|refused| refused == hash)
    }

    pub fn refuse(&mut self, hash: &str) {
        self.refused.insert(0, hash.into());
        self.refused.truncate(REMEMBERED_REFUSALS);
    }
}

thread_local! {
    static ENTRIES: RefCell<BTreeMap<Topic, CacheEntry>> = RefCell::default();
}

/// `None` if the isolate knows nothing of `topic`.
pub fn with_entry<T>(topic: Topic, access: impl FnOnce(&mut CacheEntry) -> T) -> Option<T> {
    ENTRIES.with_borrow_mut(|entries| entries.get_mut(&topic).map(access))
}

/// Notes that `serial` exists. Merely dropping the copy would bring an old one back from KV.
pub fn expect(topic: Topic, serial: u64) {
    ENTRIES.with_borrow_mut(|entries| {
        let entry = entries.entry(topic).or_default();
        entry.expected = entry.expected.max(serial);
    });
}

/// From now on, the environment is loaded with its document for SDKs. The copy in memory is read again.
pub fn keep_documents(env_id: Id) {
    with_entry(Topic::Environment(env_id), |entry| {
        if !entry.keeps_document {
            entry.keeps_document = true;
            entry.trusted_until = 0;
        }
    });
}

/// The copy, if it can be served with no I/O at all.
pub fn ready(topic: Topic, now: i64) -> Option<Cached> {
    with_entry(topic, |entry| {
        entry.used_at = now;
        entry.content.clone().filter(|_| now < entry.trusted_until && !entry.is_behind())
    })?
}

/// The serial of the copy in memory, or 0 if there is none that is whole.
pub fn cached_serial(topic: Topic) -> u64 {
    with_entry(topic, |entry| {
        entry.content.as_ref().filter(|_| !entry.lacks_document()).map(|_| entry.serial)
    })
    .flatten()
    .unwrap_or(0)
}

/// As if the isolate had never heard of `topic`.
pub fn forget(topic: Topic) {
    ENTRIES.with_borrow_mut(|entries| entries.remove(&topic));
}

/// Keeps a value of KV unless the isolate has held something newer, and trusts the copy for a while from `read_at`.
pub fn store_trusted(topic: Topic, value: &[u8], read_at: i64) -> Result<(), String> {
    let text = str::from_utf8(value).map_err(|error| format!("{topic} does not parse: {error}"))?;
    store_if_newer(topic, text, read_at)?;
    with_entry(topic, |entry| entry.trusted_until = entry.trusted_until.max(read_at + TRUSTED_MS));
    Ok(())
}

/// Keeps `text` unless the isolate has held something newer. An error leaves the last good copy in place.
pub fn store_if_newer(topic: Topic, text: &str, now: i64) -> Result<(), String> {
    #[derive(Deserialize)]
    struct PublicationHeader {
        format: u32,
        serial: u64,
    }
    let unreadable = |error: serde_json::Error| format!("{topic} does not parse: {error}");
    let known_format = |format| match format {
        ..=FORMAT => Ok(()),
        _ => Err(format!("{topic} is in format {format}, and this release reads up to {FORMAT}")),
    };
    let (newest, held) = (with_entry(topic, |entry| entry.serial).unwrap_or(0), cached_serial(topic));
    if newest > 0 {
        // Skimming for the serial is far cheaper than compiling a ruleset that is already held.
        let PublicationHeader { format, serial } = serde_json::from_str(text).map_err(unreadable)?;
        known_format(format)?;
        if serial < newest || serial == held {
            return Ok(());
        }
    }
    let Publication::<Ruleset> { format, serial, content } =
        serde_json::from_str(text).map_err(unreadable)?;
    known_format(format)?;
    let keeps_document = with_entry(topic, |entry| entry.keeps_document) == Some(true);
    let cached = match (topic, content) {
        (Topic::Environment(id), Content::Environment(content)) if content.id == id => {
            let mut environment = LiveEnvironment::new(content);
            if keeps_document {
                environment.keep_document(text).map_err(unreadable)?;
            }
            Cached::Environment(Rc::new(environment))
        }
        (Topic::Project(_), Content::Project(content)) => Cached::Project(content.into()),
        (Topic::Workspace(_), Content::Workspace(content)) => Cached::Workspace(content.into()),
        (_, Content::Deleted) => Cached::Deleted,
        _ => return Err(format!("{topic} holds another topic's content")),
    };
    ENTRIES.with_borrow_mut(|entries| {
        let entry = entries.entry(topic).or_default();
        entry.content = Some(cached);
        entry.serial = serial;
        entry.bytes = if keeps_document { 2 * text.len() } else { text.len() };
        entry.used_at = now;
        entry.refused.clear();
        evict(entries, topic);
        memory::note_cache("rulesets", cached_bytes(entries) * BYTES_PER_JSON_BYTE);
    });
    Ok(())
}

fn cached_bytes(entries: &BTreeMap<Topic, CacheEntry>) -> usize {
    entries.values().map(|entry| entry.bytes).sum()
}

fn evict(entries: &mut BTreeMap<Topic, CacheEntry>, keep: Topic) {
    while cached_bytes(entries) > MAX_CACHED_BYTES {
        let others = entries.iter_mut().filter(|(topic, entry)| **topic != keep && entry.bytes > 0);
        let Some((_, idlest)) = others.min_by_key(|(_, entry)| entry.used_at) else { return };
        idlest.content = None;
        idlest.bytes = 0;
        idlest.expected = idlest.expected.max(idlest.serial);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOPIC: Topic = Topic::Workspace(Id::from_u128(1));

    fn publication(format: u32, serial: u64) -> String {
        let content = r#"{"workspace":{"strictRateLimit":30,"credentials":[]}}"#;
        format!(r#"{{"format":{format},"serial":{serial},"content":{content}}}"#)
    }

    #[test]
    fn an_older_a_corrupt_or_a_future_publication_leaves_the_copy_alone() {
        assert_eq!(store_if_newer(TOPIC, &publication(1, 5), 0), Ok(()));
        assert_eq!(store_if_newer(TOPIC, &publication(1, 4), 0), Ok(()));
        assert!(store_if_newer(TOPIC, &publication(FORMAT + 1, 6), 0).is_err());
        assert!(store_if_newer(TOPIC, &publication(1, 7)[..40], 0).is_err());
        assert_eq!(cached_serial(TOPIC), 5);
    }
}
