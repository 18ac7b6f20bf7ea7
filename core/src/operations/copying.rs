//! Copies states into an environment: from its own past, or from another environment.

use std::collections::{BTreeMap, BTreeSet};

use burgee_engine::{FlagState, Key, Rules};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::Operation;
use crate::{
    access::{Located, Location},
    change::Draft,
    error::{ApiError, ApiResult},
    model::{
        Entry, FlagDefinition, FlagSetting, Id, ItemRef, SegmentDefinition, Snapshot, Space, Status,
        StoredFlag, StoredSegment, noted,
    },
    selection::{AllItems, Selection},
};

/// The items that `keys` name, or all. A key names a flag if there is one, and else a segment.
fn chosen(snapshot: &Snapshot, keys: Option<&[Key]>) -> ApiResult<BTreeSet<ItemRef>> {
    let Some(keys) = keys else {
        let flags = snapshot.flags.values().map(|flag| flag.reference());
        return Ok(flags.chain(snapshot.segments.values().map(|segment| segment.reference())).collect());
    };
    let resolve = |key: &Key| {
        let mut candidates = [Space::Flag, Space::Segment].into_iter().map(|space| ItemRef::new(space, key));
        let found = candidates.find(|item| snapshot.id_of(item).is_some());
        found.ok_or_else(|| ApiError::not_found(format_args!("The flag or segment {:?}", key.as_str())))
    };
    keys.iter().map(resolve).collect()
}

/// What was not copied as it is.
#[derive(Serialize, JsonSchema)]
pub struct Skipped {
    pub key: String,
    pub reason: &'static str,
}

impl Located for Skipped {
    fn location(&self) -> Location<'_> {
        self.key.location()
    }
}

const KEPT_OFF: &str = "It is switched off here, and stays so.";
const SEGMENT_DELETED: &str = "A segment that it used has been deleted since.";

fn uses_deleted_segment(snapshot: &Snapshot, rules: &Rules) -> bool {
    ItemRef::segments_in(rules).iter().any(|segment| snapshot.id_of(segment).is_none())
}

/// Gives whether `keep_switches` left the flag off.
fn copy_state(
    draft: &mut Draft<AllItems>,
    key: &str,
    env_id: Id,
    state: FlagState,
    keep_switches: bool,
) -> ApiResult<bool> {
    let stays_off =
        keep_switches && state.enabled && !draft.setting::<FlagDefinition>(key, env_id)?.state.enabled;
    draft.set_flag_state(key, env_id, FlagState { enabled: state.enabled && !stays_off, ..state })?;
    Ok(stays_off)
}

pub struct RollBack {
    pub env_id: Id,
    pub version: u64,
    /// The environment's ruleset at that version.
    pub entries: Vec<Entry>,
    /// As they are named now. `None` is all.
    pub keys: Option<Vec<Key>>,
    pub keep_switches: bool,
}

impl Operation for RollBack {
    type Scope = AllItems;
    type Output = Vec<Skipped>;

    fn action(&self) -> &'static str {
        "environment.rolled_back"
    }

    fn selection(&self) -> Selection<AllItems> {
        Selection::everything().states_in(&[self.env_id])
    }

    fn run(self, draft: &mut Draft<AllItems>) -> ApiResult<Vec<Skipped>> {
        draft.note(noted(&json!({ "restoredVersion": self.version })));
        let present = draft.snapshot().clone();
        let past: BTreeMap<Id, &Entry> = self.entries.iter().map(|entry| (entry.item_id, entry)).collect();
        // A prerequisite in the past names a flag as it was called then.
        let present_keys: BTreeMap<&str, &Key> = present
            .flags
            .values()
            .filter_map(|flag| Some((past.get(&flag.id)?.key.as_str(), &flag.key)))
            .collect();

        let mut skipped = Vec::new();
        let mut restored = BTreeSet::new();
        for item in chosen(&present, self.keys.as_deref())? {
            let reason = match present.id_of(&item).and_then(|id| past.get(&id)) {
                None => Some("It was created after that version, and is left as it is."),
                Some(entry) => {
                    restored.insert(entry.item_id);
                    self.restore(draft, &item.key, entry, &present_keys)?
                }
            };
            skipped.extend(reason.map(|reason| Skipped { key: item.key, reason }));
        }
        let deleted =
            self.entries.iter().filter(|entry| self.keys.is_none() && !restored.contains(&entry.item_id));
        skipped.extend(
            deleted.map(|entry| Skipped { key: entry.key.clone(), reason: "It has been deleted since." }),
        );
        Ok(skipped)
    }
}

impl RollBack {
    /// Gives what still differs from the past afterwards, if anything does.
    fn restore(
        &self,
        draft: &mut Draft<AllItems>,
        key: &str,
        entry: &Entry,
        present_keys: &BTreeMap<&str, &Key>,
    ) -> ApiResult<Option<&'static str>> {
        if entry.space == Space::Segment {
            let past: StoredSegment = serde_json::from_str(&entry.entry).map_err(ApiError::internal)?;
            if uses_deleted_segment(draft.snapshot(), &past.state.rules) {
                return Ok(Some(SEGMENT_DELETED));
            }
            draft.set::<SegmentDefinition>(key, self.env_id, past.state)?;
            return Ok(None);
        }
        let stored: StoredFlag = serde_json::from_str(&entry.entry).map_err(ApiError::internal)?;
        let (FlagSetting { mut state, rollout: past_rollout, .. }, past) =
            (stored.own_setting(), &stored.entry);
        let flag = draft.snapshot().find::<FlagDefinition>(key)?;
        if past.value_type != flag.definition.flag_type {
            return Ok(Some("Its type has changed since."));
        }
        for prerequisite in &mut state.prerequisites {
            match present_keys.get(prerequisite.key.as_str()) {
                Some(&key) => prerequisite.key = key.clone(),
                None => return Ok(Some("A prerequisite that it had has been deleted since.")),
            }
        }
        if uses_deleted_segment(draft.snapshot(), &state.rules) {
            return Ok(Some(SEGMENT_DELETED));
        }
        // Whoever goes back does not expect a later rollout, or a later step of one, to go on serving its value.
        let mut setting = draft.setting::<FlagDefinition>(key, self.env_id)?;
        let has_same_rollout = setting.rollout == past_rollout;
        setting.rollout.take_if(|_| !has_same_rollout);
        draft.set::<FlagDefinition>(key, self.env_id, setting)?;
        if copy_state(draft, key, self.env_id, state, self.keep_switches)? {
            return Ok(Some(KEPT_OFF));
        }
        if past_rollout.is_some() && !has_same_rollout {
            return Ok(Some(
                "A guarded rollout was under way then. It is not taken up again, so nobody gets its value.",
            ));
        }
        let definition = &flag.definition;
        let is_as_it_was = past.enabled == definition.enabled
            && past.default_value == definition.default_value
            && stored.fallback_value == definition.off_value
            && past.archived == (definition.status == Status::Archived);
        Ok((!is_as_it_was).then_some(
            "Its master switch, status or own default differs. Those belong to every environment, and are left.",
        ))
    }
}

pub struct Promote {
    pub env_id: Id,
    pub from: Id,
    /// `None` is all.
    pub keys: Option<Vec<Key>>,
    pub keep_switches: bool,
    /// Whether to copy segments that `keys` do not name: those that the copied rules use, or else all.
    pub brings_segments: bool,
}

impl Operation for Promote {
    type Scope = AllItems;
    type Output = Vec<Skipped>;

    fn action(&self) -> &'static str {
        "environment.promoted"
    }

    fn selection(&self) -> Selection<AllItems> {
        Selection::everything().states_in(&[self.env_id, self.from])
    }

    fn run(self, draft: &mut Draft<AllItems>) -> ApiResult<Vec<Skipped>> {
        if self.from == self.env_id {
            return Err(ApiError::invalid("from", "is this same environment"));
        }
        let source = draft.snapshot().environment(self.from);
        let source =
            source.ok_or_else(|| ApiError::not_found("In this project, the environment to copy from"))?;
        draft.note(noted(&json!({ "promotedFrom": source.key })));

        let mut copied = chosen(draft.snapshot(), self.keys.as_deref())?;
        if self.keys.is_none() && !self.brings_segments {
            copied.retain(|item| item.space == Space::Flag);
        }
        let mut skipped = Vec::new();
        let mut pending: Vec<_> = copied.iter().cloned().collect();
        while let Some(ItemRef { space, key }) = pending.pop() {
            let rules = match space {
                Space::Flag => {
                    let setting = draft.setting::<FlagDefinition>(&key, self.from)?;
                    if copy_state(draft, &key, self.env_id, setting.state.clone(), self.keep_switches)? {
                        skipped.push(Skipped { key, reason: KEPT_OFF });
                    }
                    setting.state.rules
                }
                Space::Segment => {
                    let setting = draft.setting::<SegmentDefinition>(&key, self.from)?;
                    draft.set::<SegmentDefinition>(&key, self.env_id, setting.clone())?;
                    setting.rules
                }
            };
            if self.brings_segments {
                pending.extend(
                    ItemRef::segments_in(&rules).into_iter().filter(|used| copied.insert(used.clone())),
                );
            }
        }
        skipped.reverse();
        Ok(skipped)
    }
}
