//! What a request brings to an evaluation.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, de::Error};

use crate::util::{Json, JsonMembers, Num, member};

/// Where a flat context's key is looked for, in order.
pub(crate) const KEY_NAMES: [&str; 4] = ["targetingKey", "key", "userId", "user_id"];

/// A JSON object that borrows from the request's text.
#[derive(Clone, Debug, Default)]
pub struct Attributes<'a>(Vec<(Cow<'a, str>, Json<'a>)>);

impl<'a> Attributes<'a> {
    #[inline]
    pub fn push_text(&mut self, name: &'a str, text: &'a str) {
        self.0.push((name.into(), Json::Text(text.into())));
    }

    pub fn push_json(&mut self, name: &'a str, json: &'a str) -> Result<(), serde_json::Error> {
        self.0.push((name.into(), serde_json::from_str(json)?));
        Ok(())
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for Attributes<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Json::deserialize(deserializer)? {
            Json::Object(members) => Ok(Self(members)),
            other => Err(D::Error::custom(format_args!(
                "expected a JSON object of attributes, not {}",
                other.kind()
            ))),
        }
    }
}

/// Whom flags are evaluated for.
#[derive(Clone, Debug, Default)]
pub struct Context<'a> {
    key: Option<Cow<'a, str>>,
    attributes: Attributes<'a>,
}

impl<'a> Context<'a> {
    /// The key is the first of `targetingKey`, `key`, `userId` and `user_id` that holds a non-empty
    /// string or an integer.
    #[inline]
    pub fn flat(attributes: Attributes<'a>) -> Self {
        let key = KEY_NAMES.iter().find_map(|name| match member(&attributes.0, name)? {
            Json::Text(text) if !text.is_empty() => Some(text.clone()),
            Json::Number(number) => match Num::from(number) {
                Num::Int(int) => Some(int.to_string().into()),
                Num::Float(_) => None,
            },
            _ => None,
        });
        Self { key, attributes }
    }

    /// An empty key is no key.
    pub fn keyed(key: Cow<'a, str>, attributes: Attributes<'a>) -> Self {
        Self { key: Some(key).filter(|key| !key.is_empty()), attributes }
    }

    /// Reads a flat context.
    pub fn from_json(text: &'a str) -> Result<Self, serde_json::Error> {
        serde_json::from_str(text).map(Self::flat)
    }

    #[inline]
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    pub(crate) fn attributes(&self) -> &JsonMembers<'a> {
        &self.attributes.0
    }
}

/// Where the request came from: the `$request.*` fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Geo {
    pub country: Option<String>,
    pub continent: Option<String>,
    pub region: Option<String>,
    pub city: Option<String>,
    pub is_eu: Option<bool>,
}

/// What is true of a request whatever its context claims.
#[derive(Clone, Copy, Debug)]
pub struct Facts<'a> {
    /// Unix milliseconds.
    pub now_ms: i64,
    pub geo: Option<&'a Geo>,
}
