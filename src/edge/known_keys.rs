//! Checks an SDK key against memory alone.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use burgee_core::access::secret::{self, SecretOwner, StreamKey};
use burgee_engine::digest;

use super::{
    LiveEnvironment,
    cache::{self, Cached},
};
use crate::model::{Id, KeyKind, Topic};

const REMEMBERED_KEYS: usize = 256;

/// What a key's own text says. Working it out each time would take a quarter of a request's time in wasm.
/// Whether the key is valid is never remembered.
struct KnownKey {
    text: Box<str>,
    env_id: Id,
    hash: String,
    stream_token: Rc<str>,
}

thread_local! {
    /// By digest, so that the time a guess takes says nothing of how much of it was right.
    static KNOWN: RefCell<BTreeMap<u64, KnownKey>> = RefCell::default();
}

/// An SDK key that its environment lists.
pub struct AdmittedKey {
    pub environment: Rc<LiveEnvironment>,
    pub kind: KeyKind,
    pub stream_token: Rc<str>,
}

fn ready_environment(env_id: Id, now: i64) -> Option<Rc<LiveEnvironment>> {
    match cache::ready(Topic::Environment(env_id), now)? {
        Cached::Environment(environment) => Some(environment),
        _ => None,
    }
}

impl KnownKey {
    fn of(text: &str, now: i64) -> Option<Self> {
        let SecretOwner::Environment(env_id) = secret::owner(text)? else { return None };
        let hash = secret::hash(text);
        let key_id = ready_environment(env_id, now)?.key_with(&hash)?.id;
        let stream_token = StreamKey { env_id, key_id }.token(&hash).into();
        Some(Self { text: text.into(), env_id, hash, stream_token })
    }

    fn admit(&self, now: i64) -> Option<AdmittedKey> {
        let environment = ready_environment(self.env_id, now)?;
        let kind = environment.key_with(&self.hash)?.kind;
        Some(AdmittedKey { environment, kind, stream_token: self.stream_token.clone() })
    }
}

/// The environment that an SDK key names, if the isolate knows nothing of it.
pub fn unknown_topic_of(key: &str) -> Option<Topic> {
    let SecretOwner::Environment(env_id) = secret::owner(key)? else { return None };
    Some(Topic::Environment(env_id)).filter(|&topic| cache::with_entry(topic, |_| ()).is_none())
}

/// `None` unless the key's environment is fresh in memory and lists it.
pub fn ready_for_key(key: &str, now: i64) -> Option<AdmittedKey> {
    let digest = digest(0, key);
    KNOWN.with_borrow_mut(|keys| {
        if let Some(known) = keys.get(&digest).filter(|known| *known.text == *key) {
            return known.admit(now);
        }
        let known = KnownKey::of(key, now)?;
        let admitted = known.admit(now);
        if keys.len() >= REMEMBERED_KEYS {
            keys.clear();
        }
        keys.insert(digest, known);
        admitted
    })
}
