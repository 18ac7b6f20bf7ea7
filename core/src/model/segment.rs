use burgee_engine::{Key, Rules, SegmentState};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Chunks, Definition, Description, FieldChanges, Item, ItemRef, KeyList, Name, Space, differences, to_json,
};

pub type SegmentItem = Item<SegmentDefinition>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SegmentDefinition {
    pub name: Name,
    pub description: Option<Description>,
}

/// A [`SegmentState`] as it is stored, with long lists held by reference.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SegmentSetting {
    pub rules: Rules,
    pub allow_list: KeyList,
    pub deny_list: KeyList,
}

impl SegmentSetting {
    /// Adds the pieces of long lists to `chunks`.
    pub fn pack(state: SegmentState, chunks: &mut Chunks) -> Self {
        Self {
            rules: state.rules,
            allow_list: KeyList::pack(state.allow_list, chunks),
            deny_list: KeyList::pack(state.deny_list, chunks),
        }
    }

    /// `None` if `chunks` lacks one of [`Self::chunk_hashes`].
    pub fn unpack(&self, chunks: &Chunks) -> Option<SegmentState> {
        Some(SegmentState {
            rules: self.rules.clone(),
            allow_list: self.allow_list.unpack(chunks)?,
            deny_list: self.deny_list.unpack(chunks)?,
        })
    }

    pub fn chunked_bytes(&self) -> usize {
        self.allow_list.chunked_bytes() + self.deny_list.chunked_bytes()
    }

    pub fn chunk_hashes(&self) -> impl Iterator<Item = &String> {
        self.allow_list.chunk_hashes().iter().chain(self.deny_list.chunk_hashes())
    }
}

/// A segment's entry in history.
#[derive(Serialize, Deserialize)]
pub struct StoredSegment {
    pub key: Key,
    pub state: SegmentSetting,
}

impl Definition for SegmentDefinition {
    type Setting = SegmentSetting;
    const SPACE: Space = Space::Segment;

    fn blank_setting(&self) -> SegmentSetting {
        SegmentSetting::default()
    }

    fn rules(setting: &SegmentSetting) -> &Rules {
        &setting.rules
    }

    fn uses(setting: &SegmentSetting) -> Vec<ItemRef> {
        ItemRef::segments_in(&setting.rules)
    }

    fn entry(segment: &SegmentItem, setting: &SegmentSetting) -> String {
        to_json(&StoredSegment { key: segment.key.clone(), state: setting.clone() })
    }

    fn key_list_bytes(setting: &SegmentSetting) -> usize {
        setting.chunked_bytes()
    }

    fn setting_changes(
        before: Option<&SegmentSetting>,
        after: Option<&SegmentSetting>,
        chunks: &Chunks,
    ) -> FieldChanges {
        let mut changes = differences(&before.map(Self::shown).into(), &after.map(Self::shown).into());
        let (Some(before), Some(after)) = (before, after) else { return changes };
        for (field, old, new) in [
            ("allowList", &before.allow_list, &after.allow_list),
            ("denyList", &before.deny_list, &after.deny_list),
        ] {
            if let Some(difference) = changes.get_mut(field) {
                difference.keys = old.difference_to(new, chunks);
            }
        }
        changes
    }

    fn shown(setting: &SegmentSetting) -> Value {
        json!({
            "rules": setting.rules,
            "allowList": setting.allow_list.shown(),
            "denyList": setting.deny_list.shown(),
        })
    }
}
