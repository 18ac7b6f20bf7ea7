//! LaunchDarkly. A flag keeps its key, and takes the narrowest type that holds all of its variations.

mod attribute;
mod clause;
mod flag;
mod segment;
mod wire;

use std::collections::BTreeMap;

use burgee_engine::Gather;

use crate::{
    Segment, Subject,
    batch::{Batch, Item},
    file::{File, read},
};

/// The file's flags by key, or why each is skipped. Prerequisites look into it.
type Flags<'a> = BTreeMap<&'a str, Result<wire::Flag, String>>;

const DELETED: &str = "It is deleted in LaunchDarkly.";

pub fn translate(file: &File<'_>, batch: &mut Batch<'_>) -> Result<(), String> {
    let (flag_entries, segment_entries) = (file.object("flags")?, file.object("segments")?);

    let mut segments = Vec::new();
    for (key, entry) in &segment_entries {
        match read::<wire::Segment>(entry) {
            Ok(segment) if segment.deleted == Some(true) => {
                batch.skip(Subject::Segment, key.clone(), DELETED.into());
            }
            segment => segments.push((key.as_str(), segment)),
        }
    }
    let segment_keys = segments.iter().map(|(key, _)| *key).gather();
    for (key, segment) in segments {
        batch.add(Subject::Segment, key, &mut |key, work| {
            let state = segment::state(&key, segment.as_ref().map_err(String::clone)?, &segment_keys, work)?;
            Ok(Item::Segment(Segment { key, name: None, state }))
        });
    }

    let mut flags = Flags::new();
    for (key, entry) in &flag_entries {
        match read::<wire::Flag>(entry) {
            Ok(flag) if flag.deleted == Some(true) => batch.skip(Subject::Flag, key.clone(), DELETED.into()),
            flag => drop(flags.insert(key, flag)),
        }
    }
    for (key, flag) in &flags {
        batch.add(Subject::Flag, key, &mut |key, work| {
            let flag = flag.as_ref().map_err(String::clone)?;
            flag::translate(key, flag, &flags, &segment_keys, work).map(|flag| Item::Flag(flag.into()))
        });
    }
    Ok(())
}
