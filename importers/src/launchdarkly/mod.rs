//! LaunchDarkly. A flag keeps its key, and takes the narrowest type that holds all of its variations.

mod attribute;
mod clause;
mod flag;
mod layout;
mod prerequisites;
mod segment;
mod wire;

use std::collections::BTreeMap;

use clause::KnownSegments;
use layout::Contents;
pub use layout::recognises;

use crate::{
    Segment, Subject,
    batch::{Batch, Translated},
    member::{Member, UnknownMembers},
};

/// A flag or segment as it was read, or why it is skipped.
struct Parsed<T> {
    item: Result<T, String>,
    unknown: UnknownMembers,
}

impl<T> Parsed<T> {
    fn read(read: impl FnOnce(&mut UnknownMembers) -> Result<T, String>) -> Self {
        let mut unknown = UnknownMembers::default();
        Self { item: read(&mut unknown), unknown }
    }
}

/// The file's flags by key. Prerequisites look into it.
type Flags<'a> = BTreeMap<&'a str, Parsed<wire::SourceFlag>>;

pub fn translate(file: &Member<'_>, environment: Option<&str>, batch: &mut Batch<'_>) -> Result<(), String> {
    let contents = layout::contents(file, environment, batch)?;
    let segments = add_segments(&contents, batch);
    let flags = read_flags(&contents, batch);
    for (key, entry) in &flags {
        batch.add(Subject::Flag, key, &mut |key, log| {
            let flag = entry.item.as_ref().map_err(String::clone)?;
            log.report_unknown(&entry.unknown);
            flag::translate(key, flag, &flags, &segments, log).map(|flag| Translated::Flag(flag.into()))
        });
    }
    Ok(())
}

fn removed(member: &str) -> String {
    format!("It is {member} in LaunchDarkly: {member:?} is true.")
}

fn add_segments<'a, 't: 'a>(contents: &'a Contents<'_>, batch: &mut Batch<'t>) -> KnownSegments<'a> {
    let mut entries = Vec::new();
    for (key, member) in &contents.segments {
        let entry = Parsed::<wire::SourceSegment>::read(|unknown| member.as_root().read(unknown));
        if entry.item.as_ref().is_ok_and(|segment| segment.deleted) {
            batch.skip(Subject::Segment, key.clone(), removed("deleted"));
        } else {
            entries.push((key.as_str(), member, entry));
        }
    }
    let known = KnownSegments {
        in_file: entries.iter().map(|(key, ..)| *key).collect(),
        file_is_complete: contents.is_complete,
        target: batch.target,
    };
    for (key, member, entry) in entries {
        batch.add(Subject::Segment, key, &mut |key, log| {
            let segment = entry.item.as_ref().map_err(String::clone)?;
            log.report_unknown(&entry.unknown);
            if contents.is_from_rest_api {
                segment::check_listing(segment, member, log);
            }
            let state = segment::state(&key, segment, &known, log)?;
            let wire::Labels { name, description, .. } = &segment.labels;
            Ok(Translated::Segment(Segment {
                key,
                name: non_empty(name),
                description: non_empty(description),
                state,
            }))
        });
    }
    known
}

fn read_flags<'a>(contents: &'a Contents<'_>, batch: &mut Batch<'_>) -> Flags<'a> {
    let whole = contents.flags.iter().map(|(key, member)| {
        let entry = Parsed::read(|unknown| match &contents.environment {
            Some(environment) => wire::SourceFlag::from_listing(&member.as_root(), environment, unknown),
            None => member.as_root().read(unknown),
        });
        (key, member, entry)
    });
    let constants = (contents.constants.iter()).map(|(key, member)| {
        (key, member, Parsed::read(|unknown| member.read(unknown).map(wire::SourceFlag::constant)))
    });
    let mut flags = Flags::new();
    for (key, member, mut entry) in whole.chain(constants) {
        if let Some(member) = entry.item.as_ref().ok().and_then(|flag| flag.removed_by) {
            batch.skip(Subject::Flag, key.clone(), removed(member));
            continue;
        }
        if flags.contains_key(key.as_str()) {
            entry.item =
                Err(format!("The file has it more than once, the last time as {}. Keep one.", member.path));
        }
        flags.insert(key, entry);
    }
    flags
}

fn non_empty(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.into())
}
