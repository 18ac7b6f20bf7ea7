//! Checks an SDK key against memory alone.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use burgee_engine::digest;

use super::{
    LiveEnvironment,
    cache::{self, Live},
};
use crate::{
    auth::secret::{self, Owner},
    model::{Id, KeyKind, Topic},
};

const REMEMBERED_KEYS: usize = 256;

/// What a key's own text says. Working it out took a quarter of a request's time in wasm.
/// Whether the key is valid is never remembered.
struct KnownKey {
    text: Box<str>,
    env_id: Id,
    hash: String,
}

thread_local! {
    /// By digest, so that the time a guess takes says nothing of how much of it was right.
    static KNOWN: RefCell<BTreeMap<u64, KnownKey>> = RefCell::default();
}

/// The environment of an SDK key, if it is fresh in memory and lists the key.
pub fn ready_for_key(key: &str, now: i64) -> Option<(Rc<LiveEnvironment>, KeyKind)> {
    let check = |known: &KnownKey| {
        let Live::Environment(environment) = cache::ready(Topic::Environment(known.env_id), now)? else {
            return None;
        };
        let kind = environment.key_with(&known.hash)?.kind;
        Some((environment, kind))
    };
    let digest = digest(0, key);
    KNOWN.with_borrow_mut(|keys| {
        if let Some(known) = keys.get(&digest).filter(|known| *known.text == *key) {
            return check(known);
        }
        let Owner::Environment(env_id) = secret::owner(key)? else { return None };
        let known = KnownKey { text: key.into(), env_id, hash: secret::hash(key) };
        let admitted = check(&known)?;
        if keys.len() >= REMEMBERED_KEYS {
            keys.clear();
        }
        keys.insert(digest, known);
        Some(admitted)
    })
}
