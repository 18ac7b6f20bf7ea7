//! Translates another vendor's flags into Burgee's one rule language. No I/O.
//!
//! - `file` tells the formats apart.
//! - `unleash` and `launchdarkly` translate one item at a time. Every vendor's quirk lives there.
//! - `batch` validates each item and drops those that cannot stand, so that none can fail the rest.
//!
//! ```
//! use burgee_importers::{EmptyProject, Format, translate};
//!
//! let file = r#"{"features": [{"name": "beta", "enabled": true, "strategies": [{"name": "default"}]}]}"#;
//! let import = translate(Format::Unleash, file, &EmptyProject)?;
//! assert_eq!(import.flags[0].state.rules.json(), r#"[{"value":true}]"#);
//! # Ok::<(), String>(())
//! ```

mod batch;
mod condition;
mod file;
mod launchdarkly;
mod rule;
mod unleash;
mod work;

use burgee_engine::{FlagState, Key, SegmentState, ValueType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Unleash,
    LaunchDarkly,
}

/// What a file holds, in Burgee's terms. Every flag and segment is valid, and so is all that it uses.
#[derive(Debug, Default)]
pub struct Import {
    pub flags: Vec<Flag>,
    pub segments: Vec<Segment>,
    pub skipped: Vec<Note>,
    /// About items that are imported, but may not answer as they did.
    pub warnings: Vec<Note>,
}

#[derive(Debug)]
pub struct Flag {
    pub key: Key,
    pub value_type: ValueType,
    pub is_config: bool,
    pub description: Option<String>,
    pub tags: Vec<String>,
    pub client_visible: bool,
    /// With its own default and off values, so that it does not depend on the flag's.
    pub state: FlagState,
}

#[derive(Debug)]
pub struct Segment {
    pub key: Key,
    pub name: Option<String>,
    pub state: SegmentState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Flag,
    Segment,
}

#[derive(Debug)]
pub struct Note {
    pub subject: Subject,
    /// As the file has it, which may not be a valid key.
    pub key: String,
    pub text: String,
}

/// The environment that is imported into. The defaults describe one with nothing in it.
pub trait Target {
    /// The type and state of a flag that is already there.
    fn flag(&self, _key: &str) -> Option<(ValueType, &FlagState)> {
        None
    }

    fn has_segment(&self, _key: &str) -> bool {
        false
    }

    /// The last word on a flag: warnings to add, or why it must be skipped.
    fn admit_flag(&self, _: &Flag) -> Result<Vec<String>, String> {
        Ok(Vec::new())
    }

    fn admit_segment(&self, _: &Segment) -> Result<Vec<String>, String> {
        Ok(Vec::new())
    }
}

pub struct EmptyProject;

impl Target for EmptyProject {}

/// Fails, with a sentence for whoever sent it, only if the file as a whole cannot be read as `format`.
pub fn translate(format: Format, text: &str, target: &dyn Target) -> Result<Import, String> {
    let file = file::File::open(format, text)?;
    let mut batch = batch::Batch::new(target);
    match format {
        Format::Unleash => unleash::translate(&file, &mut batch)?,
        Format::LaunchDarkly => launchdarkly::translate(&file, &mut batch)?,
    }
    Ok(batch.finish())
}
