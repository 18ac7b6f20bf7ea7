//! A change to one project, as a plain value.

use std::{collections::BTreeSet, rc::Rc};

use burgee_engine::Key;
use serde::{Deserialize, Serialize};

use super::edits::{Edit, Transition};
use crate::{
    access::{Located, Location},
    error::{ApiResult, Code},
    limits::CHANGE_BYTES,
    model::{
        Chunks, Definition, ExperimentRecord, FieldChanges, FlagDefinition, Id, ItemChange, Metric, Name,
        RolloutRecord, SegmentDefinition, SegmentSetting, Snapshot, Space,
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
    pub metrics: Vec<Transition<Metric>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rollouts: Vec<Transition<RolloutRecord>>,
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

/// One definition, state, experiment or rollout that a change touches.
#[derive(Clone, Copy)]
pub struct Touched<'a> {
    pub space: Space,
    pub item_id: Id,
    pub key: &'a str,
    /// `None` for a definition.
    pub env_id: Option<Id>,
}

impl Located for Touched<'_> {
    fn location(&self) -> Location<'_> {
        Location { project_id: None, env_id: self.env_id, key: Some(self.key) }
    }
}

fn touched_by<D: Definition>(edit: &Edit<D>) -> impl Iterator<Item = Touched<'_>> {
    let item = edit.latest();
    let states =
        edit.settings().filter(|setting| edit.is_deliberate(setting)).map(|setting| Some(setting.env_id));
    let parts = edit.redefines().then_some(None).into_iter().chain(states);
    parts.map(|env_id| Touched { space: D::SPACE, item_id: item.id, key: &item.key, env_id })
}

/// Without the states that it leaves alone, unless it changes the definition that they depend on.
fn trimmed<D: Definition>(edit: &Edit<D>) -> Option<Edit<D>> {
    let Edit::Updated { before, after } = edit else { return Some(edit.clone()) };
    if edit.redefines() {
        return Some(edit.clone());
    }
    let changed: BTreeSet<Id> = touched_by(edit).filter_map(|part| part.env_id).collect();
    let [before, after] =
        [before, after].map(|item| Rc::new(item.only_in(|env_id| changed.contains(&env_id))));
    (!changed.is_empty()).then_some(Edit::Updated { before, after })
}

impl Change {
    pub fn touched(&self) -> impl Iterator<Item = Touched<'_>> {
        let experiments = self.experiments.iter().map(Transition::latest).map(|experiment| Touched {
            space: Space::Flag,
            item_id: experiment.flag_id,
            key: &experiment.flag_key,
            env_id: Some(experiment.env_id),
        });
        let rollouts = self.rollouts.iter().map(Transition::latest).map(|rollout| Touched {
            space: Space::Flag,
            item_id: rollout.flag_id,
            key: &rollout.flag_key,
            env_id: Some(rollout.env_id),
        });
        self.flags
            .iter()
            .flat_map(touched_by)
            .chain(self.segments.iter().flat_map(touched_by))
            .chain(experiments)
            .chain(rollouts)
    }

    /// All that is needed to apply it later, and to tell whether that is still safe.
    pub fn for_storage(&self) -> Self {
        Self {
            flags: self.flags.iter().filter_map(trimmed).collect(),
            segments: self.segments.iter().filter_map(trimmed).collect(),
            ..self.clone()
        }
    }

    pub fn item_count(&self) -> usize {
        self.flags.len() + self.segments.len()
    }

    pub fn is_empty(&self) -> bool {
        self.item_count() == 0
            && self.environments.is_empty()
            && self.metrics.is_empty()
            && self.experiments.is_empty()
            && self.rollouts.is_empty()
    }

    /// The pieces of key lists that its segments' states refer to, and that it does not bring itself.
    pub fn stored_chunks(&self) -> BTreeSet<&String> {
        let settings = self.segments.iter().flat_map(Edit::settings).flat_map(|s| [s.before, s.after]);
        let hashes = settings.flatten().flat_map(SegmentSetting::chunk_hashes);
        hashes.filter(|hash| !self.chunks.contains_key(*hash)).collect()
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
