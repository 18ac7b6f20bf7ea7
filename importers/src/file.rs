//! Opens a file and tells whose it is. Its items stay as text, so that a malformed one fails alone.

use std::{collections::BTreeMap, ops::Deref};

use serde::{Deserialize, Deserializer, de::Error};
use serde_json::{Number, error::Category, value::RawValue};

use crate::Format;

/// Far more than a project holds. It bounds the report on a file of nothing but mistakes.
const MAX_ENTRIES: usize = 50_000;

pub type Members<'a> = BTreeMap<String, &'a RawValue>;

pub struct File<'a>(Members<'a>);

impl<'a> File<'a> {
    pub fn open(format: Format, text: &'a str) -> Result<Self, String> {
        let wanted = match format {
            Format::Unleash => "Send Unleash's /api/client/features payload, or its feature export.",
            Format::LaunchDarkly => "Send LaunchDarkly's SDK payload, with \"flags\" and \"segments\".",
        };
        let file = Self(serde_json::from_str(text).map_err(|error| match error.classify() {
            _ if text.trim().is_empty() => format!("The file is empty. {wanted}"),
            Category::Data => format!("The file is not a JSON object. {wanted}"),
            _ => format!("The file is not valid JSON: {error}."),
        })?);
        let holds =
            |name: &str, start: char| file.0.get(name).is_some_and(|raw| raw.get().starts_with(start));
        let found = match format {
            Format::Unleash if holds("features", '[') => return Ok(file),
            Format::LaunchDarkly if holds("flags", '{') => return Ok(file),
            _ if holds("features", '[') => {
                return Err("This looks like an Unleash file, not LaunchDarkly's. Use format=unleash.".into());
            }
            _ if holds("flags", '{') => {
                return Err(
                    "This looks like a LaunchDarkly file, not Unleash's. Use format=launchdarkly.".into()
                );
            }
            _ if file.has("formatVersion") => {
                return Err(
                    "This looks like a Burgee export. Apply it with PUT /api/v1/projects/{id}/export.".into(),
                );
            }
            _ if holds("items", '[') => "This looks like an answer of LaunchDarkly's REST API.",
            _ if holds("toggles", '[') => "This looks like Unleash's frontend payload, which has no rules.",
            _ if holds("events", '[') => "This looks like a stream of changes, not a whole set of flags.",
            Format::Unleash => "This is not an Unleash file: it has no list of \"features\".",
            Format::LaunchDarkly => "This is not a LaunchDarkly file: it has no object of \"flags\".",
        };
        Err(format!("{found} {wanted}"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// A list's items. An absent or `null` list has none.
    pub fn list(&self, name: &str) -> Result<Vec<&'a RawValue>, String> {
        let items: Option<Vec<_>> = serde_json::from_str(self.text(name))
            .map_err(|_| format!("The file's {name:?} must be a list."))?;
        let items = items.unwrap_or_default();
        check_count(name, items.len()).map(|()| items)
    }

    pub fn object(&self, name: &str) -> Result<Members<'a>, String> {
        let members: Option<Members<'a>> = serde_json::from_str(self.text(name))
            .map_err(|_| format!("The file's {name:?} must be an object, by key."))?;
        let members = members.unwrap_or_default();
        check_count(name, members.len()).map(|()| members)
    }

    fn text(&self, name: &str) -> &'a str {
        self.0.get(name).map_or("null", |raw| raw.get())
    }
}

fn check_count(name: &str, count: usize) -> Result<(), String> {
    if count > MAX_ENTRIES {
        return Err(format!("The file's {name:?} has more than {MAX_ENTRIES} entries. Import it in parts."));
    }
    Ok(())
}

/// Reads one item, or says why it is skipped.
pub fn read<'a, T: Deserialize<'a>>(item: &'a RawValue) -> Result<T, String> {
    // Serde would also fill a struct from a list.
    if !item.get().starts_with('{') {
        return Err("It is malformed: it must be a JSON object.".into());
    }
    serde_json::from_str(item.get()).map_err(|error| malformed(&error))
}

/// The position is left out, since it counts from the item's start and not the file's.
fn malformed(error: &serde_json::Error) -> String {
    let error = error.to_string();
    let cause = error.rsplit_once(" at line ").map_or(error.as_str(), |(cause, _)| cause);
    format!("It is malformed: {}.", cause.chars().take(200).collect::<String>())
}

/// An integer, also when a tool that rewrote the file gave it a decimal point.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Number")]
pub struct Whole(pub i64);

impl TryFrom<Number> for Whole {
    type Error = String;

    fn try_from(number: Number) -> Result<Self, String> {
        let text = number.to_string();
        text.trim_end_matches(".0")
            .parse()
            .map(Self)
            .map_err(|_| format!("{text} is not a whole number in range"))
    }
}

/// For `deserialize_with`.
pub fn whole<'de, D: Deserializer<'de>, T: TryFrom<i64>>(member: D) -> Result<T, D::Error> {
    let Whole(number) = Whole::deserialize(member)?;
    T::try_from(number).map_err(|_| D::Error::custom(format_args!("{number} is out of range")))
}

pub fn optional_whole<'de, D: Deserializer<'de>>(member: D) -> Result<Option<i64>, D::Error> {
    Ok(Option::deserialize(member)?.map(|Whole(number)| number))
}

/// A list that may be `null`, as both vendors write an empty one at times.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct List<T>(Option<Vec<T>>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> From<Vec<T>> for List<T> {
    fn from(items: Vec<T>) -> Self {
        Self(Some(items))
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.0.as_deref().unwrap_or_default()
    }
}
