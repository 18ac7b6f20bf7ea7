//! Works out which flags to announce, by comparing each one's fingerprint with the last one announced.

use std::collections::BTreeMap;

use burgee_engine::Ruleset;
use serde::{Deserialize, Serialize};

use crate::{
    model::{Id, KeyKind},
    object_clients::hub::protocol::{ChangeAction, FlagChange},
};

/// Each event makes a client refetch every flag, so more would only repeat the work.
const MAX_EVENTS: usize = 10;

#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Fingerprints {
    by_flag_id: BTreeMap<String, FlagFingerprint>,
}

/// Stored as `[hash, is_client_visible]`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(from = "(u64, bool)", into = "(u64, bool)")]
struct FlagFingerprint {
    hash: u64,
    is_client_visible: bool,
}

impl From<(u64, bool)> for FlagFingerprint {
    fn from((hash, is_client_visible): (u64, bool)) -> Self {
        Self { hash, is_client_visible }
    }
}

impl From<FlagFingerprint> for (u64, bool) {
    fn from(flag: FlagFingerprint) -> Self {
        (flag.hash, flag.is_client_visible)
    }
}

impl Fingerprints {
    pub fn of(ruleset: &Ruleset, now_ms: i64) -> Self {
        let flags = ruleset.flags().iter().zip(ruleset.fingerprints(now_ms)).map(|(flag, hash)| {
            (flag.id().to_owned(), FlagFingerprint { hash, is_client_visible: flag.client_visible() })
        });
        Self { by_flag_id: flags.collect() }
    }

    /// `None` for a flag that this kind of key does not see.
    fn fingerprint(&self, id: &str, kind: KeyKind) -> Option<u64> {
        let flag = self.by_flag_id.get(id)?;
        (flag.is_client_visible || kind == KeyKind::Server).then_some(flag.hash)
    }

    /// What differs from `before` for one kind of key. The flags in `edited` come first, and count even
    /// where a burst of writes ended as it began.
    pub fn changes_since(&self, before: &Self, kind: KeyKind, edited: &[Id]) -> Vec<FlagChange> {
        let edited: Vec<String> = edited
            .iter()
            .map(Id::to_string)
            .filter(|id| self.fingerprint(id, kind).is_some())
            .take(MAX_EVENTS)
            .collect();
        let removed = before.by_flag_id.keys().filter(|id| !self.by_flag_id.contains_key(*id));
        let differing = removed
            .chain(self.by_flag_id.keys())
            .filter(|id| self.fingerprint(id, kind) != before.fingerprint(id, kind) && !edited.contains(id));
        let change = |id: &String| FlagChange {
            flag_id: Some(id.clone()),
            action: if self.fingerprint(id, kind).is_some() {
                ChangeAction::Upsert
            } else {
                ChangeAction::Delete
            },
        };
        edited.iter().chain(differing).take(MAX_EVENTS).map(change).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(text: &str) -> Fingerprints {
        let fingerprints = serde_json::from_str(text).unwrap();
        assert_eq!(serde_json::to_string(&fingerprints).unwrap(), text);
        fingerprints
    }

    fn summary(changes: Vec<FlagChange>) -> Vec<String> {
        changes.into_iter().map(|change| format!("{:?} {}", change.action, change.flag_id.unwrap())).collect()
    }

    #[test]
    fn a_client_key_hears_only_of_flags_that_it_sees_or_saw() {
        let before = stored(r#"{"gone":[1,false],"hidden":[1,false],"hiding":[1,true],"same":[1,true]}"#);
        let after = stored(r#"{"hidden":[2,false],"hiding":[2,false],"same":[1,true]}"#);
        assert_eq!(summary(after.changes_since(&before, KeyKind::Client, &[])), ["Delete hiding"]);
        assert_eq!(
            summary(after.changes_since(&before, KeyKind::Server, &[])),
            ["Delete gone", "Upsert hidden", "Upsert hiding"]
        );
    }
}
