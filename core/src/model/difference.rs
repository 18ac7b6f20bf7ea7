//! How two records differ, field by field.

use std::collections::BTreeMap;

use burgee_engine::same_value;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Difference {
    pub from: Value,
    pub to: Value,
    /// For a key list that is too long to show whole.
    #[serde(flatten)]
    pub keys: Option<KeyListDifference>,
}

impl Difference {
    pub fn new(from: impl Serialize, to: impl Serialize) -> Self {
        Self { from: json!(from), to: json!(to), keys: None }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct KeyListDifference {
    /// The first 100, in key order.
    pub added: Vec<String>,
    /// The first 100, in key order.
    pub removed: Vec<String>,
    pub added_count: usize,
    pub removed_count: usize,
}

/// By field.
pub type FieldChanges = BTreeMap<String, Difference>;

/// The members in which two JSON objects differ. Anything else counts as an empty object.
pub fn differences(before: &Value, after: &Value) -> FieldChanges {
    let fields = [before, after].into_iter().filter_map(Value::as_object).flat_map(|object| object.keys());
    let difference =
        |field: &String| Difference { from: before[field].clone(), to: after[field].clone(), keys: None };
    fields
        .filter(|field| !same_value(&before[field], &after[field]))
        .map(|field| (field.clone(), difference(field)))
        .collect()
}

/// [`differences`] for a record that is created, changed or deleted, less its own bookkeeping.
pub fn differences_of<T: Serialize>(before: Option<&T>, after: Option<&T>) -> FieldChanges {
    const BOOKKEEPING: [&str; 6] =
        ["createdAt", "updatedAt", "created_at", "updated_at", "revision", "version"];
    let mut changes = differences(&json!(before), &json!(after));
    changes.retain(|field, _| !BOOKKEEPING.contains(&field.as_str()));
    changes
}

/// An object's members as facts for an audit entry, each going from null to its value.
pub fn noted(facts: &Value) -> FieldChanges {
    differences(&Value::Null, facts)
}
