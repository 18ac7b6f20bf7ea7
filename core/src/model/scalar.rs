//! Small types that cannot hold a bad value.

use std::{borrow::Cow, fmt, ops::RangeInclusive, str::FromStr};

use burgee_engine::Key;
use chrono::{DateTime, NaiveDate, NaiveDateTime, SecondsFormat, Utc};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize, Serializer};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::limits::{COMMENT_CHARS, DESCRIPTION_CHARS, NAME_CHARS};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Id(Uuid);

impl Id {
    pub const fn from_u128(bits: u128) -> Self {
        Self(Uuid::from_u128(bits))
    }

    /// A version 4 UUID.
    pub fn from_random_bytes(bytes: [u8; 16]) -> Self {
        Self(uuid::Builder::from_random_bytes(bytes).into_uuid())
    }

    /// The same text always gives the same id.
    pub fn derived_from(text: &str) -> Self {
        Self::of_digest(Sha256::new_with_prefix(text))
    }

    /// The same for a value's JSON, which can be large and so is never held whole.
    pub fn derived_from_json(value: &impl Serialize) -> Self {
        let mut hasher = Sha256::new();
        // A hasher takes all that it is given, and Burgee's own types always serialise.
        serde_json::to_writer(&mut hasher, value).ok();
        Self::of_digest(hasher)
    }

    fn of_digest(hasher: Sha256) -> Self {
        let digest = hasher.finalize().first_chunk().copied().unwrap_or_default();
        Self(uuid::Builder::from_custom_bytes(digest).into_uuid())
    }

    /// Half of its bits, to seed a hash.
    pub fn seed(self) -> u64 {
        let (_, low_half) = self.0.as_u64_pair();
        low_half
    }

    /// The 32 hex digits alone.
    pub fn digits(self) -> String {
        self.0.simple().to_string()
    }
}

impl From<Uuid> for Id {
    fn from(uuid: Uuid) -> Self {
        Self(uuid)
    }
}

impl FromStr for Id {
    type Err = uuid::Error;

    fn from_str(text: &str) -> Result<Self, uuid::Error> {
        text.parse().map(Self)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An instant, to the millisecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Timestamp(i64);

/// The years 1 to 9999. A time outside them could not be read back.
const READABLE_MS: RangeInclusive<i64> = -62_135_596_800_000..=253_402_300_799_999;

impl Timestamp {
    pub fn from_ms(ms: i64) -> Self {
        Self(ms)
    }

    pub fn ms(self) -> i64 {
        self.0
    }

    /// It stops at the end of the year 9999.
    pub fn plus_seconds(self, seconds: u32) -> Self {
        Self((self.0 + i64::from(seconds) * 1000).min(*READABLE_MS.end()))
    }

    pub fn instant(self) -> DateTime<Utc> {
        DateTime::from_timestamp_millis(self.0).unwrap_or_default()
    }

    /// A fixed-width form that sorts as text.
    pub fn sortable(self) -> String {
        self.instant().to_rfc3339_opts(SecondsFormat::Millis, true)
    }
}

impl TryFrom<String> for Timestamp {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let text = text.trim().replacen(' ', "T", 1);
        let instant = DateTime::parse_from_rfc3339(&text)
            .or_else(|_| DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M:%S%.f%#z"))
            .or_else(|_| DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M%#z"));
        let lacks_offset = || {
            text.parse::<NaiveDateTime>().is_ok()
                || text.parse::<NaiveDate>().is_ok()
                || NaiveDateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M").is_ok()
        };
        match instant {
            Ok(at) if READABLE_MS.contains(&at.timestamp_millis()) => Ok(Self(at.timestamp_millis())),
            Ok(_) => Err("the year must be from 1 to 9999 in UTC"),
            Err(_) if lacks_offset() => Err("this time has no UTC offset, so its time zone is ambiguous; \
                 add \"Z\" or an offset, as in 2027-04-01T09:00:00+02:00"),
            Err(_) => Err("expected an RFC 3339 time with a UTC offset, such as 2027-04-01T09:00:00Z"),
        }
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.instant().to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

impl JsonSchema for Timestamp {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Timestamp".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "format": "date-time" })
    }
}

/// One line of text that is not blank.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(extend("minLength" = 1, "maxLength" = NAME_CHARS))]
pub struct Name(String);

impl Name {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Name {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text.trim().is_empty() {
            Err("cannot be blank".into())
        } else if text.chars().count() > NAME_CHARS {
            Err(format!("has at most {NAME_CHARS} characters"))
        } else if text.contains('\0') {
            Err("cannot hold a NUL character".into())
        } else {
            Ok(Self(text))
        }
    }
}

impl From<&Key> for Name {
    fn from(key: &Key) -> Self {
        Self(key.to_string())
    }
}

/// Free text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(extend("maxLength" = DESCRIPTION_CHARS))]
pub struct Description(String);

impl Description {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl TryFrom<String> for Description {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text.chars().count() > DESCRIPTION_CHARS {
            return Err(format!("has at most {DESCRIPTION_CHARS} characters"));
        }
        Ok(Self(text))
    }
}

/// Why someone made, approved or rejected a change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, extend("maxLength" = COMMENT_CHARS))]
pub struct Comment(String);

impl Comment {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn unless_blank(self) -> Option<Self> {
        Some(self).filter(|comment| !comment.0.is_empty())
    }
}

impl TryFrom<String> for Comment {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if text.chars().count() > COMMENT_CHARS {
            Err(format!("has at most {COMMENT_CHARS} characters"))
        } else if text.contains('\0') {
            Err("cannot hold a NUL character".into())
        } else {
            Ok(Self(text.trim().into()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<i64, &'static str> {
        Timestamp::try_from(text.to_owned()).map(Timestamp::ms)
    }

    #[test]
    fn every_spelling_of_an_offset_gives_the_same_instant() {
        for text in [
            "2027-04-01T09:00:00Z",
            "2027-04-01T14:30:00+05:30",
            "2027-04-01 04:00:00-0500",
            "2027-04-01T11:00+02",
            "2027-04-01t09:00:00.000z",
        ] {
            assert_eq!(read(text), Ok(1_806_570_000_000), "{text}");
        }
    }

    #[test]
    fn only_a_time_that_reads_back_is_taken() {
        for text in ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59.999Z"] {
            assert_eq!(serde_json::json!(Timestamp::from_ms(read(text).unwrap())), text);
        }
        for text in ["0000-12-31T23:59:59.999Z", "9999-12-31T23:59:60Z", "9999-12-31T23:59:59-01:00"] {
            assert!(read(text).unwrap_err().contains("from 1 to 9999"), "{text}");
        }
    }

    #[test]
    fn a_time_without_an_offset_is_refused_for_that_reason() {
        for text in ["2027-04-01T09:00:00", "2027-04-01 09:00", "2027-04-01"] {
            assert!(read(text).unwrap_err().contains("no UTC offset"), "{text}");
        }
    }
}
