//! What differs between a draft and what it was read as.

use std::{collections::BTreeMap, rc::Rc};

use burgee_engine::Gather;
use serde_json::{Value, json};

use crate::{
    error::{ApiResult, Code},
    limits::CHANGE_BYTES,
    model::{AuditItem, Definition, FlagDefinition, Id, Item, SegmentDefinition, differences},
    store::{Held, Snapshot},
};

/// About what the ids and keys of one changed definition or state take.
const ROW_BYTES: usize = 256;

/// One item that was created, changed or deleted.
pub struct Edit<D: Definition> {
    pub before: Option<Rc<Item<D>>>,
    pub after: Option<Rc<Item<D>>>,
    /// As it is after the edit, or else was before.
    pub item: Rc<Item<D>>,
}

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
    pub fn redefines(&self) -> bool {
        match (&self.before, &self.after) {
            (Some(before), Some(after)) => before.key != after.key || before.definition != after.definition,
            _ => true,
        }
    }

    /// For every environment that was read, changed or not.
    pub fn settings(&self) -> impl Iterator<Item = SettingEdit<'_, D::Setting>> {
        self.item.states.keys().map(|&env_id| SettingEdit {
            env_id,
            before: self.before.as_ref().and_then(|item| item.setting(env_id)),
            after: self.after.as_ref().and_then(|item| item.setting(env_id)),
        })
    }

    fn audit_items(&self, snapshot: &Snapshot) -> Vec<AuditItem> {
        let mut items = Vec::new();
        let mut add = |env_id: Option<Id>, before: &Value, after: &Value| {
            items.push(AuditItem {
                item_id: self.item.id,
                space: D::SPACE,
                key: self.item.key.to_string(),
                env_id,
                env_key: env_id.and_then(|id| snapshot.environment(id)).map(|env| env.key.to_string()),
                changes: differences(before, after).into(),
            });
        };
        if self.redefines() {
            let shown = |item: &Rc<Item<D>>| {
                let mut shown = json!(item.definition);
                shown["key"] = json!(item.key);
                shown
            };
            add(None, &self.before.as_ref().map(shown).into(), &self.after.as_ref().map(shown).into());
        }
        for setting in self.settings().filter(SettingEdit::differs) {
            // The blank states of a new environment are nobody's edit.
            if setting.before.is_some() || setting.after != Some(&self.item.definition.blank_setting()) {
                add(
                    Some(setting.env_id),
                    &setting.before.map(D::shown).into(),
                    &setting.after.map(D::shown).into(),
                );
            }
        }
        items
    }
}

pub struct Edits {
    pub flags: Vec<Edit<FlagDefinition>>,
    pub segments: Vec<Edit<SegmentDefinition>>,
}

impl Edits {
    pub fn between(before: &Snapshot, after: &Snapshot) -> Self {
        Self { flags: edits_of(before, after), segments: edits_of(before, after) }
    }

    pub fn len(&self) -> usize {
        self.flags.len() + self.segments.len()
    }

    /// Refuses a change that would not fit in memory. One item's is never refused: it could not be split.
    pub fn audit_items(&self, snapshot: &Snapshot) -> ApiResult<Vec<AuditItem>> {
        let flags = self.flags.iter().flat_map(|edit| edit.audit_items(snapshot));
        let (mut items, mut bytes) = (Vec::new(), 0);
        for item in flags.chain(self.segments.iter().flat_map(|edit| edit.audit_items(snapshot))) {
            bytes += ROW_BYTES + item.changes.json().len();
            if bytes > CHANGE_BYTES && self.len() > 1 {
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

pub fn edits_of<D: Held>(before: &Snapshot, after: &Snapshot) -> Vec<Edit<D>> {
    let mut unmatched: BTreeMap<Id, &Rc<Item<D>>> =
        D::items(before).values().map(|item| (item.id, item)).gather();
    let mut edits = Vec::new();
    for item in D::items(after).values() {
        let before = unmatched.remove(&item.id);
        if before.is_some_and(|before| Rc::ptr_eq(before, item)) {
            continue;
        }
        let edit = Edit { before: before.cloned(), after: Some(item.clone()), item: item.clone() };
        if edit.redefines() || edit.settings().any(|setting| setting.differs()) {
            edits.push(edit);
        }
    }
    let deleted = |item: &Rc<Item<D>>| Edit { before: Some(item.clone()), after: None, item: item.clone() };
    edits.extend(unmatched.into_values().map(deleted));
    edits
}
