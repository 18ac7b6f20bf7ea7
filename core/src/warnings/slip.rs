//! Something that is valid as typed, and probably not what was meant.

use serde_json::Value;

use super::WarningCode;
use crate::{model::Timestamp, summary::text};

/// The same slip in another place is no new one, so it does not say where it is.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Slip {
    EmptyList {
        field: String,
        excludes: bool,
    },
    Seconds(i64),
    /// A condition compares a field with text that looks like this.
    TextInCondition {
        field: String,
        looks_like: Lookalike,
    },
    NumberAsKey,
    TextAsValue(Lookalike),
    SpaceInField(String),
    SpaceInCondition {
        field: String,
        text: String,
    },
    SpaceInValue(String),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lookalike {
    Boolean,
    Number,
    Json,
}

impl Lookalike {
    pub fn of(text: &str) -> Option<Self> {
        if ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
            return Some(Self::Boolean);
        }
        if !text.starts_with(|c: char| c.is_ascii_digit() || "-[{".contains(c)) {
            return None;
        }
        // A hash such as "12e45" would also parse as a number.
        match serde_json::from_str(text).ok()? {
            Value::Number(_) => (!text.contains(['e', 'E'])).then_some(Self::Number),
            _ => Some(Self::Json),
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Boolean => "a boolean",
            Self::Number => "a number",
            Self::Json => "JSON",
        }
    }
}

impl Slip {
    pub fn code(&self) -> WarningCode {
        match self {
            Self::EmptyList { .. } => WarningCode::EmptyList,
            Self::Seconds(_) => WarningCode::LooksLikeSeconds,
            Self::TextInCondition { .. } | Self::NumberAsKey | Self::TextAsValue(_) => {
                WarningCode::LooksLikeOtherType
            }
            Self::SpaceInField(_) | Self::SpaceInCondition { .. } | Self::SpaceInValue(_) => {
                WarningCode::StrayWhitespace
            }
        }
    }

    /// Follows "Rule 2 of checkout in production".
    pub fn explain(&self, shown: &str) -> String {
        const BLANK: &str = "which begins or ends with a space or an invisible character";
        match self {
            Self::EmptyList { field, excludes } => format!(
                "compares {field} with an empty list, which {}. Add values, or remove the condition.",
                if *excludes { "excludes no value" } else { "no value is in" }
            ),
            Self::Seconds(seconds) => format!(
                "has the time {shown}, which is read as milliseconds and so means {}. If you meant {}, write {}.",
                text::time(Timestamp::from_ms(*seconds)),
                text::time(Timestamp::from_ms(seconds * 1000)),
                seconds * 1000
            ),
            Self::TextInCondition { field, looks_like: Lookalike::Json } => format!(
                "compares {field} with {shown} as one piece of text. If you meant a list, give each value by itself."
            ),
            Self::TextInCondition { field, looks_like } => format!(
                "compares {field} with the text {shown}, which is not the same as {0}. \
                 If your app sends {0}, compare with {0} instead.",
                looks_like.noun()
            ),
            Self::NumberAsKey => {
                format!(
                    "compares the key with the number {shown}, but a key is always text. Write \"{shown}\" instead."
                )
            }
            Self::TextAsValue(looks_like) => format!(
                "gives the text {shown}, and not {0}. If your code expects {0}, serve that from a flag of that type.",
                looks_like.noun()
            ),
            Self::SpaceInField(_) => format!(
                "reads the attribute {shown}, {BLANK}. Remove that, or the attribute will not be found."
            ),
            Self::SpaceInCondition { field, .. } => {
                format!(
                    "compares {field} with {shown}, {BLANK}. Remove that, unless the real value has it too."
                )
            }
            Self::SpaceInValue(_) => {
                format!("gives {shown}, {BLANK}. Remove that, unless your code expects it.")
            }
        }
    }
}
