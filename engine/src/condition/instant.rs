use chrono::{DateTime, NaiveDate, NaiveTime};

use crate::{
    Problem,
    util::{Json, Num},
};

const NANOS_PER_MS: i128 = 1_000_000;

/// Nanoseconds since 1970, so that RFC 3339's fractions compare exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(i128);

/// The ways of writing a time that a comparison reads in a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeForms {
    /// Also a time with no offset, which is UTC, or with an offset written `+0100` or `+01`.
    Lenient,
    /// Only what a rule's own literal may be.
    Strict,
}

impl Instant {
    pub fn from_context(text: &str, forms: TimeForms) -> Option<Self> {
        match Self::parse(text) {
            None if forms == TimeForms::Lenient => Self::parse(&with_full_offset(text)?),
            instant => instant,
        }
    }

    /// RFC 3339 with any offset, or a date alone, which is midnight UTC.
    fn parse(text: &str) -> Option<Self> {
        let time = if text.len() == "2027-01-04".len() {
            text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN).and_utc()
        } else {
            DateTime::parse_from_rfc3339(text).ok()?.to_utc()
        };
        Some(Self(
            i128::from(time.timestamp()) * 1_000 * NANOS_PER_MS + i128::from(time.timestamp_subsec_nanos()),
        ))
    }

    #[expect(clippy::cast_possible_truncation, reason = "saturating keeps the order")]
    pub fn from_ms(ms: Num) -> Self {
        Self(match ms {
            Num::Int(int) => int.saturating_mul(NANOS_PER_MS),
            Num::Float(float) => (float * 1e6) as i128,
        })
    }

    pub fn from_literal(literal: &Json<'_>) -> Result<Self, Problem> {
        let instant = match literal {
            Json::Text(text) => Self::parse(text),
            Json::Number(ms) => Some(Self::from_ms(ms.into())),
            _ => None,
        };
        instant.ok_or_else(|| {
            Problem::new(
                "must be a time with its offset (\"2027-01-04T09:00:00Z\"), a date (\"2027-01-04\") or Unix milliseconds",
            )
        })
    }

    /// Rounded down, and held to what an `i64` can say.
    pub fn to_ms(self) -> i64 {
        let ms = self.0.div_euclid(NANOS_PER_MS);
        i64::try_from(ms).unwrap_or(if ms < 0 { i64::MIN } else { i64::MAX })
    }
}

/// Completes a missing or short offset to RFC 3339's `+01:00`. The importers refuse these same forms with a
/// regex, so a new form must be added there too.
fn with_full_offset(text: &str) -> Option<String> {
    let time = text.get("2027-01-04T".len()..).filter(|time| time.len() <= 40)?;
    let offset = time.find(['+', '-']).map_or("", |sign| &time[sign..]);
    match offset.len() {
        0 => Some(format!("{text}Z")),
        3 => Some(format!("{text}:00")),
        5 => text.split_at_checked(text.len() - 2).map(|(start, minutes)| format!("{start}:{minutes}")),
        _ => None,
    }
}
