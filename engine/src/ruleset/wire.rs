//! The model's published types, read without copying their strings.

use serde::Deserialize;
use serde_json::{Number, value::RawValue};

use crate::{
    present,
    util::{BorrowedText, Json},
};

/// Entries stay as text at first, so that a malformed one fails alone.
#[derive(Deserialize)]
pub struct BorrowedDocument<'a> {
    #[serde(borrow)]
    pub flags: Vec<&'a RawValue>,
    #[serde(borrow, default)]
    pub segments: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", bound(deserialize = "'de: 'a"))]
pub struct BorrowedFlagEntry<'a> {
    pub id: BorrowedText<'a>,
    pub key: BorrowedText<'a>,
    pub salt: BorrowedText<'a>,
    pub enabled: bool,
    #[serde(default)]
    pub archived: bool,
    #[serde(default)]
    pub client_visible: bool,
    pub default_value: Json<'a>,
    pub state: BorrowedFlagState<'a>,
    pub experiment: Option<BorrowedExperiment<'a>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct BorrowedFlagState<'a> {
    pub enabled: Option<bool>,
    #[serde(default)]
    pub rules: Vec<Json<'a>>,
    #[serde(default)]
    pub prerequisites: Vec<BorrowedPrerequisite<'a>>,
    pub mutex_group: Option<BorrowedText<'a>>,
    #[serde(default, deserialize_with = "present")]
    pub default_value: Option<Json<'a>>,
    #[serde(default, deserialize_with = "present")]
    pub off_value: Option<Json<'a>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct BorrowedPrerequisite<'a> {
    pub key: BorrowedText<'a>,
    #[serde(default, deserialize_with = "present")]
    pub value: Option<Json<'a>>,
    #[serde(default)]
    pub variants: Box<[Option<Box<str>>]>,
    #[serde(default)]
    pub negate: bool,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub struct BorrowedExperiment<'a> {
    pub id: BorrowedText<'a>,
    pub variants: Vec<BorrowedExperimentVariant<'a>>,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub struct BorrowedExperimentVariant<'a> {
    pub key: BorrowedText<'a>,
    pub value: Json<'a>,
    pub percentage: Number,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub struct BorrowedSegmentEntry<'a> {
    pub key: BorrowedText<'a>,
    pub state: BorrowedSegmentState<'a>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct BorrowedSegmentState<'a> {
    pub rules: Vec<Json<'a>>,
    pub allow_list: Vec<BorrowedText<'a>>,
    pub deny_list: Vec<BorrowedText<'a>>,
}

/// What can still be read of an entry or a state that is malformed, one level at a time.
pub struct PartialEntry<'a>(std::collections::BTreeMap<String, &'a RawValue>);

impl<'a> PartialEntry<'a> {
    pub fn of(text: &'a str) -> Self {
        Self(serde_json::from_str(text).unwrap_or_default())
    }

    pub fn get(&self, name: &str) -> Option<Json<'a>> {
        serde_json::from_str(self.0.get(name)?.get()).ok()
    }

    pub fn is_true(&self, name: &str) -> bool {
        matches!(self.get(name), Some(Json::Bool(true)))
    }

    pub fn within(&self, name: &str) -> Self {
        Self::of(self.0.get(name).map_or("", |raw| raw.get()))
    }
}
