//! Short texts from headers, paths and bodies: secrets, ETags, key patterns, times, keys and other names.
//!
//! The input's first line is the text. What is compared with it follows.

#![no_main]

use burgee_core::{
    access::secret::{self, SecretOwner, SignInSecret, StreamKey},
    change::lists_etag,
    model::{Comment, EmailDomain, Id, Name, Role, Timestamp, Topic},
    webhooks::EventFilter,
};
use burgee_engine::{Key, digest};
use burgee_fuzz::assert_reads_back;
use burgee_serving::matches_any;
use serde::{Serialize, de::DeserializeOwned};

fn with_check_digits(body: &str) -> String {
    format!("{body}_{:06x}", digest(0, body) & 0xff_ffff)
}

fn check_secret(text: &str) {
    let (owner, stream) = (secret::owner(text), StreamKey::named_by(text));
    let readings = [owner.is_some(), stream.is_some(), SignInSecret::kind_of(text).is_some()];
    assert!(readings.iter().filter(|is_read| **is_read).count() <= 1, "it is of one kind");
    if readings.contains(&true) || secret::is_in_process(text) {
        assert_eq!(text.rsplit_once('_').map(|(body, _)| with_check_digits(body)).as_deref(), Some(text));
    }
    let parts: Vec<_> = text.split('_').collect();
    let id_at = |index: usize| parts[index].parse::<Id>().expect("it is an id");
    match owner {
        Some(SecretOwner::Workspace(id)) => assert!(id == id_at(2) && !secret::is_in_process(text)),
        Some(SecretOwner::Environment(id)) => {
            assert_eq!((id, secret::is_in_process(text)), (id_at(2), parts[1] == "in-process"));
        }
        None => {}
    }
    if let Some(key) = stream {
        assert_eq!(key, StreamKey { env_id: id_at(2), key_id: id_at(3) });
        assert_eq!(StreamKey::named_by(&key.token(text)), Some(key));
    }
}

fn check_bearer(header: &str) {
    if let Some(token) = secret::bearer(header) {
        assert!(header[..6].eq_ignore_ascii_case("bearer") && header[6..].trim() == token);
    }
}

fn check_etags(tags: &str, other: &str) {
    const ETAG: &str = "\"1f-2\"";
    assert!(lists_etag(&format!("{tags}, W/{ETAG},{other}"), ETAG));
    assert!(!lists_etag(tags, ETAG) || tags.contains("1f-2") || tags.contains('*'));
}

/// The slow way: which starts of `key` each longer start of `pattern` matches.
fn matches_slowly(pattern: &str, key: &str) -> bool {
    let mut is_matched = vec![false; key.len() + 1];
    is_matched[0] = true;
    for byte in pattern.bytes() {
        if byte == b'*' {
            (0..key.len()).for_each(|end| is_matched[end + 1] |= is_matched[end]);
        } else {
            (0..key.len())
                .rev()
                .for_each(|end| is_matched[end + 1] = is_matched[end] && key.as_bytes()[end] == byte);
            is_matched[0] = false;
        }
    }
    is_matched[key.len()]
}

fn read<T: Serialize + DeserializeOwned>(text: &str) -> Option<T> {
    serde_json::from_value(text.into()).ok().inspect(assert_reads_back)
}

fn check_names(text: &str) {
    if let Some(time) = read::<Timestamp>(text) {
        assert_eq!(time.sortable().len(), "2027-01-01T00:00:00.000Z".len());
        assert!(time.plus_seconds(u32::MAX) >= time);
        assert_reads_back(&time.plus_seconds(u32::MAX));
    }
    if let Some(filter) = read::<EventFilter>(text).and_then(|filter| filter.checked().ok()) {
        assert_eq!(filter.clone().checked(), Ok(filter));
    }
    if let Some(key) = read::<Key>(text) {
        assert_reads_back(&Name::from(&key));
    }
    read::<Topic>(text);
    read::<EmailDomain>(text);
    read::<Role>(text);
    read::<Name>(text);
    read::<Comment>(text);
}

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (text, other) = input.split_once('\n').unwrap_or((input, ""));
    check_secret(text);
    check_secret(&with_check_digits(text));
    check_bearer(text);
    check_etags(text, other);
    check_names(text);
    if text.len() * other.len() <= 10_000 {
        assert_eq!(matches_any(&[text.into()], other), matches_slowly(text, other));
    }
});
