//! What differs between two snapshots, item by item.

use std::{collections::BTreeMap, rc::Rc};

use serde::{Deserialize, Serialize};

use crate::model::{Chunks, Definition, Difference, FieldChanges, Id, Item, ItemChange, ItemKind, Snapshot};

/// A record before and after a change.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Transition<T> {
    Created(T),
    Updated { before: T, after: T },
    Deleted(T),
}

impl<T> Transition<T> {
    pub fn before(&self) -> Option<&T> {
        match self {
            Self::Created(_) => None,
            Self::Updated { before, .. } | Self::Deleted(before) => Some(before),
        }
    }

    pub fn after(&self) -> Option<&T> {
        match self {
            Self::Created(after) | Self::Updated { after, .. } => Some(after),
            Self::Deleted(_) => None,
        }
    }

    /// As it is afterwards, or else as it was before.
    pub fn latest(&self) -> &T {
        match self {
            Self::Created(latest) | Self::Updated { after: latest, .. } | Self::Deleted(latest) => latest,
        }
    }
}

/// One flag or segment that was created, changed or deleted.
pub type Edit<D> = Transition<Rc<Item<D>>>;

/// An item's setting in one environment, before and after.
pub struct SettingEdit<'a, S> {
    pub env_id: Id,
    pub before: Option<&'a S>,
    pub after: Option<&'a S>,
}

impl<S: PartialEq> SettingEdit<'_, S> {
    pub fn differs(&self) -> bool {
        self.before != self.after
    }
}

impl<D: Definition> Edit<D> {
    /// Whether it changes what every environment shares.
    pub fn redefines(&self) -> bool {
        match self {
            Self::Updated { before, after } => {
                before.key != after.key || before.definition != after.definition
            }
            _ => true,
        }
    }

    /// For every environment that was read, changed or not.
    pub fn settings(&self) -> impl Iterator<Item = SettingEdit<'_, D::Setting>> {
        self.latest().states.keys().map(|&env_id| SettingEdit {
            env_id,
            before: self.before().and_then(|item| item.setting(env_id)),
            after: self.after().and_then(|item| item.setting(env_id)),
        })
    }

    /// Whether it sets, moves or cancels a scheduled toggle.
    pub fn reschedules(&self) -> bool {
        let [before, after] = [self.before(), self.after()].map(|item| item?.definition.due());
        before != after
    }

    /// Whether the item's entry in that environment's ruleset changes.
    pub fn republishes(&self, setting: &SettingEdit<'_, D::Setting>) -> bool {
        let entry = |item: Option<&Rc<Item<D>>>| Some(D::entry(item?, item?.setting(setting.env_id)?));
        setting.differs() || (self.redefines() && entry(self.before()) != entry(self.after()))
    }

    /// Whether that environment may serve something else, now or at a set time.
    pub fn alters(&self, setting: &SettingEdit<'_, D::Setting>) -> bool {
        self.reschedules() || self.republishes(setting)
    }

    /// The blank state that an item gets in a new environment is nobody's edit.
    pub fn is_deliberate(&self, setting: &SettingEdit<'_, D::Setting>) -> bool {
        setting.differs()
            && (setting.before.is_some() || setting.after != Some(&self.latest().definition.blank_setting()))
    }

    /// The definition's changes, and then each state's.
    pub(crate) fn item_changes(&self, snapshot: &Snapshot, chunks: &Chunks) -> Vec<ItemChange> {
        let item = self.latest();
        let change = |env_id: Option<Id>, changes: FieldChanges| ItemChange {
            item_id: item.id,
            space: D::SPACE,
            key: item.key.to_string(),
            env_id,
            env_key: env_id.and_then(|id| snapshot.environment(id)).map(|env| env.key.to_string()),
            changes: changes.into(),
        };
        let of_states = self.settings().filter(|setting| self.is_deliberate(setting));
        let of_states = of_states
            .map(|state| change(Some(state.env_id), D::setting_changes(state.before, state.after, chunks)));
        self.redefines()
            .then(|| change(None, self.definition_changes()))
            .into_iter()
            .chain(of_states)
            .collect()
    }

    fn definition_changes(&self) -> FieldChanges {
        let [before, after] = [self.before(), self.after()];
        let mut changes =
            D::definition_changes(before.map(|item| &item.definition), after.map(|item| &item.definition));
        let [old_key, new_key] = [before, after].map(|item| item.map(|item| &item.key));
        if old_key != new_key {
            changes.insert("key".into(), Difference::new(old_key, new_key));
        }
        changes
    }
}

pub(super) fn edits_between<D: ItemKind>(before: &Snapshot, after: &Snapshot) -> Vec<Edit<D>> {
    let mut unmatched: BTreeMap<Id, &Rc<Item<D>>> =
        D::items(before).values().map(|item| (item.id, item)).collect();
    let mut edits = Vec::new();
    for item in D::items(after).values() {
        let edit = match unmatched.remove(&item.id) {
            None => Edit::Created(item.clone()),
            Some(before) if Rc::ptr_eq(before, item) => continue,
            Some(before) => Edit::Updated { before: before.clone(), after: item.clone() },
        };
        if edit.redefines() || edit.settings().any(|setting| setting.differs()) {
            edits.push(edit);
        }
    }
    edits.extend(unmatched.into_values().cloned().map(Edit::Deleted));
    edits
}

/// Puts the edited items back as they were.
pub(super) fn undo<D: ItemKind>(edits: &[Edit<D>], snapshot: &mut Snapshot) {
    for after in edits.iter().filter_map(Edit::after) {
        D::items_mut(snapshot).remove(&after.key);
    }
    let before = edits.iter().filter_map(Edit::before);
    D::items_mut(snapshot).extend(before.map(|item| (item.key.clone(), item.clone())));
}
