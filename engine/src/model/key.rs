use std::{borrow::Borrow, fmt, ops::Deref, str::FromStr};

use serde::{Deserialize, Serialize};

const MAX_CHARS: usize = 128;
/// JSON Schema's `\s` takes in U+FEFF. Unicode does not count it as whitespace, so a key can hold it.
#[cfg(feature = "schema")]
const PATTERN: &str = r"^(?:[^\s/]|\uFEFF)+$";

/// 1 to 128 characters of any script, case-sensitive, with no whitespace, control character or `/`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(try_from = "String")]
#[cfg_attr(feature = "schema", schemars(extend("minLength" = 1, "maxLength" = MAX_CHARS, "pattern" = PATTERN)))]
pub struct Key(String);

/// Why a text is not a [`Key`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InvalidKey {
    Empty,
    TooLong,
    Forbidden(char),
    /// `.` and `..` vanish from a URL's path, so nothing with that key could be addressed.
    DotSegment,
}

impl fmt::Display for InvalidKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("a key cannot be empty"),
            Self::TooLong => write!(f, "a key has at most {MAX_CHARS} characters"),
            Self::Forbidden(c) => {
                write!(f, "a key cannot hold whitespace, a control character or \"/\", and this has {c:?}")
            }
            Self::DotSegment => f.write_str("a key cannot be \".\" or \"..\", which URLs drop from a path"),
        }
    }
}

impl std::error::Error for InvalidKey {}

impl TryFrom<String> for Key {
    type Error = InvalidKey;

    fn try_from(text: String) -> Result<Self, InvalidKey> {
        if let Some(c) = text.chars().find(|&c| c.is_whitespace() || c.is_control() || c == '/') {
            return Err(InvalidKey::Forbidden(c));
        }
        match text.as_str() {
            "" => Err(InvalidKey::Empty),
            "." | ".." => Err(InvalidKey::DotSegment),
            _ if text.chars().count() > MAX_CHARS => Err(InvalidKey::TooLong),
            _ => Ok(Self(text)),
        }
    }
}

impl FromStr for Key {
    type Err = InvalidKey;

    fn from_str(text: &str) -> Result<Self, InvalidKey> {
        text.to_owned().try_into()
    }
}

impl Key {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Deref for Key {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for Key {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
