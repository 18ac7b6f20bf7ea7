//! Refuses JSON that gives a member twice. A parser keeps the last, which could drop half of a condition.

use std::{collections::BTreeSet, fmt};

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::error::{ApiResult, Code};

pub fn refuse(json: &str) -> ApiResult<()> {
    serde_json::from_str(json).map(|Distinct| ()).map_err(|error| {
        Code::InvalidRequest.because(format!("The body is ambiguous: {error}. Keep one of the two."))
    })
}

/// Any JSON value in which no object repeats a member.
struct Distinct;

impl<'de> Deserialize<'de> for Distinct {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($visit:ident($($type:ty)?)),*) => {$(
        fn $visit<E>(self $(, _: $type)?) -> Result<Self, E> {
            Ok(self)
        }
    )*};
}

impl<'de> Visitor<'de> for Distinct {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    accept!(visit_unit(), visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self, A::Error> {
        let mut seen = BTreeSet::<String>::new();
        while let Some(name) = members.next_key()? {
            if let Some(name) = seen.replace(name) {
                return Err(A::Error::custom(format!("the member \"{name:.128}\" appears twice")));
            }
            members.next_value::<Self>()?;
        }
        Ok(self)
    }
}
