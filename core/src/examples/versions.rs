//! The project on both sides of a change.

use std::{cell::RefCell, collections::BTreeMap};

use burgee_engine::Key;

use crate::{
    change::{Change, Edit},
    model::{
        Definition, Environment, FlagDefinition, FlagItem, Id, Item, ItemKind, Items, SegmentDefinition,
        Snapshot, Status,
    },
};

pub fn is_served(flag: &FlagItem, env_id: Id) -> bool {
    flag.definition.status == Status::Active && flag.setting(env_id).is_some()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Before,
    After,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Before, Self::After];

    pub fn pick<T>(self, before: T, after: T) -> T {
        if self == Self::Before { before } else { after }
    }

    pub fn other(self) -> Self {
        self.pick(Self::After, Self::Before)
    }
}

/// Flags or segments on both sides, without a copy of those that did not change.
pub struct History<'a, D: Definition> {
    after: &'a Items<D>,
    edits_by_old_key: BTreeMap<&'a str, &'a Edit<D>>,
    edits_by_new_key: BTreeMap<&'a str, &'a Edit<D>>,
}

impl<'a, D: ItemKind> History<'a, D> {
    fn new(edits: &'a [Edit<D>], after: &'a Snapshot) -> Self {
        let by_key = |side: Side| {
            let keyed =
                |edit: &'a Edit<D>| Some((side.pick(edit.before(), edit.after())?.key.as_str(), edit));
            edits.iter().filter_map(keyed).collect()
        };
        Self {
            after: D::items(after),
            edits_by_old_key: by_key(Side::Before),
            edits_by_new_key: by_key(Side::After),
        }
    }

    pub fn get(&self, side: Side, key: &str) -> Option<&'a Item<D>> {
        let item = match (side, self.edits_by_old_key.get(key)) {
            (Side::Before, Some(edit)) => edit.before(),
            (Side::Before, None) if self.edits_by_new_key.contains_key(key) => None,
            _ => self.after.get(key),
        };
        item.map(AsRef::as_ref)
    }

    fn all(&self, side: Side) -> impl Iterator<Item = &'a Item<D>> {
        let is_before = side == Side::Before;
        let kept = self.after.values();
        let kept =
            kept.filter(move |item| !is_before || !self.edits_by_new_key.contains_key(item.key.as_str()));
        let replaced =
            self.edits_by_old_key.values().filter_map(move |edit| edit.before().filter(|_| is_before));
        kept.chain(replaced).map(AsRef::as_ref)
    }
}

pub type MutexGroups<'a> = BTreeMap<&'a Key, Vec<&'a FlagItem>>;

pub struct Versions<'a> {
    environments: &'a [Environment],
    pub flags: History<'a, FlagDefinition>,
    pub segments: History<'a, SegmentDefinition>,
    /// Filled when first needed, since that takes a look at every flag.
    mutex_groups: RefCell<BTreeMap<(Side, Id), MutexGroups<'a>>>,
}

impl<'a> Versions<'a> {
    pub fn new(change: &'a Change, after: &'a Snapshot) -> Self {
        Self {
            environments: &after.environments,
            flags: History::new(&change.flags, after),
            segments: History::new(&change.segments, after),
            mutex_groups: RefCell::default(),
        }
    }

    pub fn environments(&self) -> &'a [Environment] {
        self.environments
    }

    pub fn edits_flag(&self, key: &str) -> bool {
        self.flags.edits_by_new_key.contains_key(key) || self.flags.edits_by_old_key.contains_key(key)
    }

    /// The flag before and after. `None` for a key that a rename left behind.
    pub fn flag_through_renames(&self, key: &str) -> Option<[Option<&'a FlagItem>; 2]> {
        let [under_this_key, after] = Side::BOTH.map(|side| self.flags.get(side, key));
        if after.is_none() && self.flags.edits_by_old_key.get(key).is_some_and(|edit| edit.after().is_some())
        {
            return None;
        }
        let edited = self.flags.edits_by_new_key.get(key).and_then(|edit| edit.before());
        Some([edited.map(AsRef::as_ref).or(under_this_key), after])
    }

    pub fn mutex_members(&self, side: Side, env_id: Id, group: &Key) -> Vec<&'a FlagItem> {
        let mut known = self.mutex_groups.borrow_mut();
        let groups = known.entry((side, env_id)).or_insert_with(|| {
            let mut groups = MutexGroups::new();
            for flag in self.flags.all(side).filter(|flag| is_served(flag, env_id) && flag.definition.enabled)
            {
                let state = flag.setting(env_id).map(|setting| &setting.state).filter(|state| state.enabled);
                if let Some(group) = state.and_then(|state| state.mutex_group.as_ref()) {
                    groups.entry(group).or_default().push(flag);
                }
            }
            groups
        });
        groups.get(group).cloned().unwrap_or_default()
    }
}
