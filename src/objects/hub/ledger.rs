//! Works out which flags to announce, by comparing each one's fingerprint with the last one announced.

use std::collections::BTreeMap;

use burgee_engine::{Gather, Ruleset};
use serde::{Deserialize, Serialize};

use super::protocol::{Action, FlagChange};
use crate::model::{Id, KeyKind};

/// Each event makes a client refetch every flag, so more would only repeat the work.
const MAX_EVENTS: usize = 10;

/// By flag id: its fingerprint, and whether client keys see it.
#[derive(Default, Serialize, Deserialize)]
pub struct Ledger(BTreeMap<String, (u64, bool)>);

impl Ledger {
    pub fn of(ruleset: &Ruleset, now_ms: i64) -> Self {
        let flags = ruleset.flags().iter().zip(ruleset.fingerprints(now_ms));
        Self(flags.map(|(flag, print)| (flag.id().to_owned(), (print, flag.client_visible()))).gather())
    }

    fn fingerprint(&self, id: &str, kind: KeyKind) -> Option<u64> {
        self.0
            .get(id)
            .filter(|(_, is_visible)| *is_visible || kind == KeyKind::Server)
            .map(|(print, _)| *print)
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
        let removed = before.0.keys().filter(|id| !self.0.contains_key(*id));
        let differing = removed
            .chain(self.0.keys())
            .filter(|id| self.fingerprint(id, kind) != before.fingerprint(id, kind) && !edited.contains(id));
        let change = |id: &String| FlagChange {
            flag_id: Some(id.clone()),
            action: if self.fingerprint(id, kind).is_some() { Action::Upsert } else { Action::Delete },
        };
        edited.iter().chain(differing).take(MAX_EVENTS).map(change).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ledger(flags: &[(&str, u64, bool)]) -> Ledger {
        Ledger(flags.iter().map(|&(id, print, is_visible)| (id.to_owned(), (print, is_visible))).collect())
    }

    fn summary(changes: Vec<FlagChange>) -> Vec<String> {
        changes.into_iter().map(|change| format!("{:?} {}", change.action, change.flag_id.unwrap())).collect()
    }

    #[test]
    fn a_client_key_hears_only_of_flags_that_it_sees_or_saw() {
        let before =
            ledger(&[("gone", 1, false), ("hidden", 1, false), ("hiding", 1, true), ("same", 1, true)]);
        let after = ledger(&[("hidden", 2, false), ("hiding", 2, false), ("same", 1, true)]);
        assert_eq!(summary(after.changes_since(&before, KeyKind::Client, &[])), ["Delete hiding"]);
        assert_eq!(
            summary(after.changes_since(&before, KeyKind::Server, &[])),
            ["Delete gone", "Upsert hidden", "Upsert hiding"]
        );
    }
}
