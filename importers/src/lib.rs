//! Translates another vendor's flags into Burgee's one rule language. No I/O.
//!
//! An import never widens an audience: a flag that might reach more people than it does at the vendor is
//! imported switched off, with a warning.
//!
//! - `syntax` turns YAML and the like into JSON, and `file` says what a wrong file is.
//! - `member` reads that JSON, and collects every member that nothing asked for.
//! - `unleash` and `launchdarkly` translate one item at a time. Every vendor's quirk lives there.
//! - `batch` validates each item, skips those that are invalid along with their users, and switches flags off.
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
mod log;
mod member;
mod quoting;
mod rule;
mod syntax;
mod unleash;

use burgee_engine::{FlagState, Key, SegmentState, ValueType};
use member::Member;
pub use syntax::to_json;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Unleash,
    LaunchDarkly,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    /// Which of the file's environments to read. A file with several needs it.
    pub environment: Option<&'a str>,
    /// Marks every flag for client keys, whatever the file says.
    pub client_visible: bool,
}

/// What a file holds, in Burgee's terms. Every flag and segment is valid, and so is all that it uses.
#[derive(Debug, Default)]
pub struct Import {
    pub flags: Vec<Flag>,
    pub segments: Vec<Segment>,
    pub skipped: Vec<Note>,
    /// About items that are imported, but may not answer as they did.
    pub warnings: Vec<Note>,
    /// The flags that are on in the file and off here. The first warning of each says why.
    pub switched_off: Vec<Key>,
    /// The environment that was read, if the file names any.
    pub environment: Option<String>,
}

#[derive(Debug)]
pub struct Flag {
    pub key: Key,
    pub value_type: ValueType,
    pub is_config: bool,
    pub name: Option<String>,
    pub description: Option<String>,
    pub tags: Vec<String>,
    pub client_visible: bool,
    /// With its own default and off values, so that it does not depend on the flag's.
    pub state: FlagState,
}

impl Flag {
    fn new(key: Key, value_type: ValueType, state: FlagState) -> Self {
        Self {
            key,
            value_type,
            is_config: false,
            name: None,
            description: None,
            tags: Vec::new(),
            client_visible: false,
            state,
        }
    }
}

#[derive(Debug)]
pub struct Segment {
    pub key: Key,
    pub name: Option<String>,
    pub description: Option<String>,
    pub state: SegmentState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Flag,
    Segment,
    /// A member of the file that is outside every flag and segment.
    File,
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

    /// Checks a flag against the project. Gives warnings to add, or why it must be skipped.
    fn admit_flag(&self, _: &Flag) -> Result<Vec<String>, String> {
        Ok(Vec::new())
    }

    fn admit_segment(&self, _: &Segment) -> Result<Vec<String>, String> {
        Ok(Vec::new())
    }
}

pub struct EmptyProject;

impl Target for EmptyProject {}

/// [`translate_with`] the default options.
pub fn translate(format: Format, text: &str, target: &dyn Target) -> Result<Import, String> {
    translate_with(format, text, Options::default(), target)
}

/// Fails, with a sentence for whoever sent it, only if the file as a whole cannot be read as `format`.
pub fn translate_with(
    format: Format,
    text: &str,
    options: Options<'_>,
    target: &dyn Target,
) -> Result<Import, String> {
    let json = to_json(text)?;
    let file = Member::root(
        serde_json::from_str(&json).map_err(|error| format!("The file is not valid JSON: {error}."))?,
    );
    let mut batch = batch::Batch::new(target);
    match format {
        _ if file.peek("formatVersion").is_some() => {
            return Err(
                "This looks like a Burgee export. Apply it with PUT /api/v1/projects/{id}/export.".into()
            );
        }
        Format::Unleash if unleash::recognises(&file) => {
            unleash::translate(&file, options.environment, &mut batch)?;
        }
        Format::LaunchDarkly if launchdarkly::recognises(&file) => {
            launchdarkly::translate(&file, options.environment, &mut batch)?;
        }
        Format::Unleash => return Err(file::refusal(format, &file, launchdarkly::recognises(&file))),
        Format::LaunchDarkly => return Err(file::refusal(format, &file, unleash::recognises(&file))),
    }
    let mut import = batch.finish();
    for flag in &mut import.flags {
        flag.client_visible |= options.client_visible;
    }
    Ok(import)
}
