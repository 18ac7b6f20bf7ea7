//! Types for query parameters.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de::Error};

use crate::model::Timestamp;

/// A query parameter that is on when it is `true`, `1` or bare.
#[derive(Clone, Copy, Default)]
pub struct BoolParameter(pub bool);

impl<'de> Deserialize<'de> for BoolParameter {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)?.to_ascii_lowercase().as_str() {
            "" | "1" | "true" => Ok(Self(true)),
            "0" | "false" => Ok(Self(false)),
            _ => Err(D::Error::custom("expected true or false")),
        }
    }
}

/// A positive count in a query. One above the route's maximum is lowered to it, not refused.
#[derive(Clone, Copy, Default)]
pub struct Limit(Option<usize>);

impl Limit {
    pub fn or(self, default: usize, max: usize) -> usize {
        self.0.unwrap_or(default).min(max)
    }
}

impl<'de> Deserialize<'de> for Limit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)?.parse::<usize>() {
            Ok(count @ 1..) => Ok(Self(Some(count))),
            Err(error) if *error.kind() == std::num::IntErrorKind::PosOverflow => Ok(Self(Some(usize::MAX))),
            _ => Err(D::Error::custom("expected a whole number from 1 up")),
        }
    }
}

/// A time in a query, where the `+` of an offset that nobody encoded has become a space.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct Moment(pub Timestamp);

impl TryFrom<String> for Moment {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let with_plus = text.trim().rsplit_once(' ').map(|(time, offset)| format!("{time}+{offset}"));
        let mended = with_plus.and_then(|text| Timestamp::try_from(text).ok());
        mended.map_or_else(|| Timestamp::try_from(text), Ok).map(Self)
    }
}

macro_rules! inline_schemas {
    ($($type:ident => $schema:tt;)*) => {$(
        impl JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    )*};
}

inline_schemas! {
    BoolParameter => { "type": "boolean" };
    Moment => { "type": "string", "format": "date-time" };
    Limit => { "type": "integer", "minimum": 1 };
}
