//! What an import or an apply changes, in a size that suits thousands of items.

use burgee_engine::Key;
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::{AuditItem, Space};

const LISTED_CHANGES: usize = 1_000;

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "TransferredType")]
pub enum Kind {
    Flag,
    Segment,
    Environment,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "TransferredItem")]
pub struct Named {
    #[serde(rename = "type")]
    kind: Kind,
    key: String,
}

impl Named {
    pub fn environment(key: &Key) -> Self {
        Self { kind: Kind::Environment, key: key.to_string() }
    }
}

#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Diff {
    pub created: Vec<Named>,
    pub updated: Vec<Named>,
    pub deleted: Vec<Named>,
    /// How the updated flags and segments change, field by field: the first 1,000 definitions and states.
    changes: Vec<AuditItem>,
    /// How many more there are.
    changes_omitted: usize,
}

impl Diff {
    /// `items` has each item's entries together, with its definition's first.
    pub fn add(&mut self, items: Vec<AuditItem>) {
        let (mut current, mut is_update) = (None, false);
        for item in items {
            if current.replace(item.item_id) != Some(item.item_id) {
                let key = item.env_id.is_none().then(|| item.changes.unpack().remove("key")).flatten();
                is_update = key.is_none();
                let list = match key {
                    None => &mut self.updated,
                    Some(key) if key.from.is_null() => &mut self.created,
                    Some(_) => &mut self.deleted,
                };
                let kind = if item.space == Space::Flag { Kind::Flag } else { Kind::Segment };
                list.push(Named { kind, key: item.key.clone() });
            }
            if is_update && self.changes.len() < LISTED_CHANGES {
                self.changes.push(item);
            } else {
                self.changes_omitted += usize::from(is_update);
            }
        }
    }
}
