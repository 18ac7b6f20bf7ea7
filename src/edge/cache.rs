//! The isolate's copies of publications. Requests share this plain data and nothing else.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use burgee_engine::Ruleset;
use serde::Deserialize;

use super::LiveEnvironment;
use crate::model::{Content, FORMAT, ProjectContent, Publication, Topic, WorkspaceContent};

/// With KV up to 60 s behind, this keeps every isolate within 90 s of a change.
pub const TRUSTED_MS: i64 = 25_000;
/// Of publication text, which stands in for the memory of its compiled form.
const HELD_BYTES: usize = 20 * 1024 * 1024;
const REMEMBERED_REFUSALS: usize = 32;

#[derive(Clone)]
pub enum Live {
    Environment(Rc<LiveEnvironment>),
    Project(Rc<ProjectContent>),
    Workspace(Rc<WorkspaceContent>),
    Deleted,
}

/// What the isolate knows of one topic. There are slots only for topics that exist or once did.
#[derive(Default)]
pub struct Slot {
    pub live: Option<Live>,
    /// Of the newest copy ever held. It outlasts eviction, so that versions never go backwards.
    pub serial: u64,
    /// The isolate has heard of this serial, and serves nothing older if it can help it.
    pub expected: u64,
    /// Until when the copy is used without a look at KV.
    pub trusted_until: i64,
    pub next_check_in: i64,
    /// When a failed check-in may next go to D1 instead. 0 while the hub answers.
    pub next_look_at_d1: i64,
    /// KV had no readable value, and the hub is yet to be told.
    pub needs_repair: bool,
    pub asks: Asks,
    refused: Vec<String>,
    /// Of the copy's text, or 0 with no copy.
    pub bytes: usize,
    used_at: i64,
}

/// The state of this isolate's asking the hub for a topic.
#[derive(Default)]
pub struct Asks {
    pub started: u64,
    pub finished: u64,
    /// No ask starts before this.
    pub next_at: i64,
    pub is_failing: bool,
}

impl Slot {
    pub fn is_behind(&self) -> bool {
        self.serial < self.expected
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
    static SLOTS: RefCell<BTreeMap<Topic, Slot>> = RefCell::default();
}

/// `None` if the isolate knows nothing of `topic`.
pub fn with_slot<T>(topic: Topic, access: impl FnOnce(&mut Slot) -> T) -> Option<T> {
    SLOTS.with_borrow_mut(|slots| slots.get_mut(&topic).map(access))
}

/// Notes that `serial` exists. Merely dropping the copy would bring an old one back from KV.
pub fn expect(topic: Topic, serial: u64) {
    SLOTS.with_borrow_mut(|slots| {
        let slot = slots.entry(topic).or_default();
        slot.expected = slot.expected.max(serial);
    });
}

/// The copy, if it can be served with no I/O at all.
pub fn ready(topic: Topic, now: i64) -> Option<Live> {
    with_slot(topic, |slot| {
        slot.used_at = now;
        slot.live.clone().filter(|_| now < slot.trusted_until && !slot.is_behind())
    })?
}

/// The serial of the copy in memory, or 0.
pub fn held_serial(topic: Topic) -> u64 {
    with_slot(topic, |slot| slot.live.as_ref().map(|_| slot.serial)).flatten().unwrap_or(0)
}

/// Keeps `text` unless the isolate has held something newer. An error leaves the last good copy in place.
pub fn offer(topic: Topic, text: &str, now: i64) -> Result<(), String> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
        serial: u64,
    }
    let unreadable = |error: serde_json::Error| format!("{topic} does not parse: {error}");
    let known_format = |format| match format {
        ..=FORMAT => Ok(()),
        _ => Err(format!("{topic} is in format {format}, and this release reads up to {FORMAT}")),
    };
    let (newest, held) = (with_slot(topic, |slot| slot.serial).unwrap_or(0), held_serial(topic));
    if newest > 0 {
        // Skimming for the serial is far cheaper than compiling a ruleset that is already held.
        let Header { format, serial } = serde_json::from_str(text).map_err(unreadable)?;
        known_format(format)?;
        if serial < newest || serial == held {
            return Ok(());
        }
    }
    let Publication::<Ruleset> { format, serial, content } =
        serde_json::from_str(text).map_err(unreadable)?;
    known_format(format)?;
    let live = match (topic, content) {
        (Topic::Environment(id), Content::Environment(content)) if content.id == id => {
            Live::Environment(Rc::new(LiveEnvironment::new(content)))
        }
        (Topic::Project(_), Content::Project(content)) => Live::Project(content.into()),
        (Topic::Workspace(_), Content::Workspace(content)) => Live::Workspace(content.into()),
        (_, Content::Deleted) => Live::Deleted,
        _ => return Err(format!("{topic} holds another topic's content")),
    };
    SLOTS.with_borrow_mut(|slots| {
        let slot = slots.entry(topic).or_default();
        (slot.live, slot.serial, slot.bytes, slot.used_at) = (Some(live), serial, text.len(), now);
        slot.refused.clear();
        evict(slots, topic);
    });
    Ok(())
}

fn evict(slots: &mut BTreeMap<Topic, Slot>, keep: Topic) {
    while slots.values().map(|slot| slot.bytes).sum::<usize>() > HELD_BYTES {
        let others = slots.iter_mut().filter(|(topic, slot)| **topic != keep && slot.bytes > 0);
        let Some((_, idlest)) = others.min_by_key(|(_, slot)| slot.used_at) else { return };
        (idlest.live, idlest.bytes, idlest.expected) = (None, 0, idlest.expected.max(idlest.serial));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Id;

    const TOPIC: Topic = Topic::Workspace(Id::from_u128(1));

    fn publication(format: u32, serial: u64) -> String {
        let content = r#"{"workspace":{"strictRateLimit":30,"credentials":[]}}"#;
        format!(r#"{{"format":{format},"serial":{serial},"content":{content}}}"#)
    }

    #[test]
    fn an_older_a_corrupt_or_a_future_publication_leaves_the_copy_alone() {
        assert_eq!(offer(TOPIC, &publication(1, 5), 0), Ok(()));
        assert_eq!(offer(TOPIC, &publication(1, 4), 0), Ok(()));
        assert!(offer(TOPIC, &publication(FORMAT + 1, 6), 0).is_err());
        assert!(offer(TOPIC, &publication(1, 7)[..40], 0).is_err());
        assert_eq!(held_serial(TOPIC), 5);
    }
}
