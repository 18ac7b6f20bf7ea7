//! Collects warnings, up to a limit for each code.

use std::{collections::BTreeMap, fmt};

use super::{Warning, WarningCode};
use crate::{
    model::{Definition, Id, Item, Snapshot, Space},
    summary::text,
};

const WARNINGS_PER_CODE: usize = 20;

pub struct Warnings<'a> {
    snapshot: &'a Snapshot,
    by_code: BTreeMap<WarningCode, Vec<Warning>>,
}

/// What a warning is about. It displays as in "checkout in production".
#[derive(Clone, Copy)]
pub struct PlacedItem<'a> {
    space: Space,
    pub key: &'a str,
    env_id: Option<Id>,
    environment: Option<&'a str>,
}

impl<'a> Warnings<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        Self { snapshot, by_code: BTreeMap::new() }
    }

    pub fn subject<'s, D: Definition>(&self, item: &'s Item<D>, env_id: Option<Id>) -> PlacedItem<'s>
    where
        'a: 's,
    {
        let environment = env_id.and_then(|id| self.snapshot.environment(id)).map(|found| found.key.as_str());
        PlacedItem { space: D::SPACE, key: &item.key, env_id, environment }
    }

    pub fn add(&mut self, code: WarningCode, subject: PlacedItem<'_>, message: impl fmt::Display) {
        let warnings = self.by_code.entry(code).or_default();
        if warnings.len() < WARNINGS_PER_CODE {
            let message = text::escaped(&message.to_string());
            warnings.push(Warning { code, message, key: subject.key.into(), env_id: subject.env_id });
        }
    }

    pub fn into_list(self) -> Vec<Warning> {
        self.by_code.into_values().flatten().collect()
    }
}

impl fmt::Display for PlacedItem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.space == Space::Segment { "the segment " } else { "" }, self.key)?;
        self.environment.map_or(Ok(()), |environment| write!(f, " in {environment}"))
    }
}
