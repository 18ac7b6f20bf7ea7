//! Types for query parameters.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, de::Error};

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
    Limit => { "type": "integer", "minimum": 1 };
}
