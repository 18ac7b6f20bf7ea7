//! A change to one project, as a plain value.

use std::collections::BTreeSet;

use burgee_engine::Key;
use serde::{Deserialize, Serialize};

use super::edits::{Edit, Transition};
use crate::{
    error::{ApiResult, Code},
    limits::CHANGE_BYTES,
    model::{
        Chunks, ExperimentRecord, FieldChanges, FlagDefinition, Id, ItemChange, Name, SegmentDefinition,
        Snapshot,
    },
};

/// About what the ids and keys of one changed definition or state take.
const ROW_BYTES: usize = 256;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Change {
    /// Names it in the audit trail, as in `flag.updated`.
    pub action: String,
    pub flags: Vec<Edit<FlagDefinition>>,
    pub segments: Vec<Edit<SegmentDefinition>>,
    pub environments: Vec<EnvironmentEdit>,
    pub experiments: Vec<Transition<ExperimentRecord>>,
    /// The pieces of the long key lists that it brings.
    pub chunks: Chunks,
    /// For the audit entry: what is not an item's own change.
    pub notes: FieldChanges,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum EnvironmentEdit {
    Added { id: Id, key: Key, name: Name },
    Renamed { id: Id, key: Key, from: Name, to: Name },
    Removed { id: Id, key: Key, name: Name },
}

impl Change {
    pub fn item_count(&self) -> usize {
        self.flags.len() + self.segments.len()
    }

    pub fn is_empty(&self) -> bool {
        self.item_count() == 0 && self.environments.is_empty() && self.experiments.is_empty()
    }

    /// The stored pieces of key lists that [`Self::item_changes`] needs, to tell which keys came and went.
    pub fn chunks_to_compare(&self) -> BTreeSet<String> {
        let mut hashes = BTreeSet::new();
        for setting in self.segments.iter().flat_map(Edit::settings) {
            let (Some(before), Some(after)) = (setting.before, setting.after) else { continue };
            for (old, new) in [(&before.allow_list, &after.allow_list), (&before.deny_list, &after.deny_list)]
            {
                let [old, new] = [old, new].map(|list| list.chunk_hashes().iter().collect::<BTreeSet<_>>());
                let differing = old.symmetric_difference(&new).copied();
                hashes.extend(differing.filter(|hash| !self.chunks.contains_key(*hash)).cloned());
            }
        }
        hashes
    }

    /// Each definition's and state's changes, field by field. `chunks` has its own and [`Self::chunks_to_compare`].
    ///
    /// Refuses a change that would not fit in memory. One item's is never refused: it could not be split.
    pub fn item_changes(&self, snapshot: &Snapshot, chunks: &Chunks) -> ApiResult<Vec<ItemChange>> {
        let of_flags = self.flags.iter().flat_map(|edit| edit.item_changes(snapshot, chunks));
        let of_segments = self.segments.iter().flat_map(|edit| edit.item_changes(snapshot, chunks));
        let (mut items, mut bytes) = (Vec::new(), 0);
        for item in of_flags.chain(of_segments) {
            bytes += ROW_BYTES + item.changes.json().len();
            if bytes > CHANGE_BYTES && self.item_count() > 1 {
                return Err(Code::InvalidRequest.because(format!(
                    "This changes more than {} MiB of rules and values at once. Do it in parts, with fewer keys in each.",
                    CHANGE_BYTES >> 20
                )));
            }
            items.push(item);
        }
        Ok(items)
    }
}
