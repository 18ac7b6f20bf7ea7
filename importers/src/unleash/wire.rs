//! Unleash's shapes, as far as they decide a result.

use std::{collections::BTreeMap, ops::Deref};

use serde::Deserialize;
use serde_json::Value;

use crate::file::{List, Whole, optional_whole, whole};

/// A string, or a number or boolean that stands for one, as older versions wrote parameters.
#[derive(Default, Deserialize)]
#[serde(try_from = "Value")]
pub struct Text(String);

impl TryFrom<Value> for Text {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::String(text) => Ok(Self(text)),
            Value::Number(_) | Value::Bool(_) => Ok(Self(value.to_string().trim_end_matches(".0").into())),
            _ => Err("a list, an object or null stands where a string is expected"),
        }
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

/// What names an entry of any of the lists, read apart from the rest so that a report can name it.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Label {
    pub id: Option<Value>,
    pub name: Option<String>,
    pub feature_name: Option<String>,
    pub feature: Option<String>,
}

/// A feature. An export's entries for its environment and its dependencies are parts of the same shape.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Feature {
    pub description: Option<String>,
    pub enabled: Option<bool>,
    pub archived: Option<bool>,
    pub strategies: List<Strategy>,
    pub variants: List<Variant>,
    pub dependencies: List<Dependency>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Strategy {
    pub name: Option<String>,
    pub strategy_name: Option<String>,
    pub title: Option<String>,
    pub disabled: Option<bool>,
    #[serde(deserialize_with = "optional_whole")]
    pub sort_order: Option<i64>,
    pub parameters: Option<BTreeMap<String, Value>>,
    pub constraints: List<Constraint>,
    pub segments: List<Whole>,
    pub variants: List<Variant>,
}

impl Strategy {
    pub fn parameter(&self, name: &str) -> Option<String> {
        Text::try_from(self.parameters.as_ref()?.get(name)?.clone()).ok().map(|text| text.0)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Constraint {
    pub context_name: String,
    pub operator: String,
    pub case_insensitive: Option<bool>,
    pub inverted: Option<bool>,
    #[serde(default)]
    pub values: List<Text>,
    pub value: Option<Text>,
}

#[derive(Deserialize)]
pub struct Variant {
    pub name: String,
    #[serde(deserialize_with = "whole")]
    pub weight: u32,
    pub stickiness: Option<String>,
    #[serde(default)]
    pub payload: Value,
    #[serde(default)]
    pub overrides: List<Override>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Override {
    pub context_name: String,
    #[serde(default)]
    pub values: List<Text>,
}

#[derive(Deserialize)]
pub struct Dependency {
    pub feature: String,
    pub enabled: Option<bool>,
    #[serde(default)]
    pub variants: List<String>,
}

#[derive(Deserialize)]
pub struct Segment {
    /// A feature export names its segments without defining them.
    pub constraints: Option<Vec<Constraint>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tag {
    pub tag_type: Option<String>,
    pub tag_value: String,
}
