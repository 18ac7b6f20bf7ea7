//! What translating one flag or segment found, and how much memory its rules may still take.

use serde_json::Value;

use crate::member::UnknownMembers;

/// The memory that all of a file's rules may take. Translation repeats conditions and values, so the
/// file's size does not bound it; and saving needs a few times as much again.
pub const MEMORY_BYTES: usize = 32 << 20;
/// Roughly what a JSON value takes beyond its text.
const VALUE_BYTES: usize = 64;
/// Roughly what the condition for one of a vendor's comparisons takes.
const COMPARISON_BYTES: usize = 8 * VALUE_BYTES;
const MAX_WARNINGS: usize = 20;

/// How the people whom a translated item reaches compare with those whom the vendor's reaches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    #[default]
    Same,
    /// Safe in itself, but whatever excludes these people now lets more through.
    Narrower,
    /// A flag like this is imported switched off.
    MaybeWider,
}

#[derive(Default)]
pub struct ItemLog {
    pub warnings: Vec<String>,
    /// Why the flag must be switched off, as sentences.
    pub off_reasons: Vec<String>,
    pub reach: Reach,
    /// How many tests were left out that somebody passes in the vendor's own evaluation.
    pub tests_left_out: usize,
    pub bytes_left: usize,
}

impl ItemLog {
    pub fn new(bytes_left: usize) -> Self {
        Self { bytes_left, ..Self::default() }
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        add_once(&mut self.warnings, warning.into());
    }

    /// Warns of a test that cannot be translated, and so matches nobody here.
    pub fn leave_out(&mut self, warning: String) {
        self.tests_left_out += 1;
        self.reach = self.reach.max(Reach::Narrower);
        self.warn(warning);
    }

    /// For a fault with which the vendor too would keep the flag off.
    pub fn keep_off(&mut self, reason: String) {
        self.reach = self.reach.max(Reach::Narrower);
        add_once(&mut self.off_reasons, reason);
    }

    /// For anything through which the item could reach people whom the vendor's does not.
    pub fn may_widen(&mut self, reason: String) {
        self.reach = Reach::MaybeWider;
        add_once(&mut self.off_reasons, reason);
    }

    pub fn report_unknown(&mut self, unknown: &UnknownMembers) {
        match unknown.sentence() {
            Some(sentence) if unknown.could_narrow() => self.may_widen(sentence),
            Some(sentence) => self.warn(sentence),
            None => {}
        }
    }

    /// Fails before `count` comparisons are built, if they would not fit.
    pub fn check_room_for(&self, count: usize) -> Result<(), String> {
        self.left_after(count.saturating_mul(COMPARISON_BYTES)).map(drop)
    }

    /// Counts the memory of a value that will be part of the result.
    pub fn count_memory(&mut self, value: Value) -> Result<Value, String> {
        self.bytes_left = self.left_after(memory_of(&value))?;
        Ok(value)
    }

    fn left_after(&self, bytes: usize) -> Result<usize, String> {
        self.bytes_left.checked_sub(bytes).ok_or_else(|| {
            "Its rules do not fit in one import with the rest of the file. Import it by itself.".into()
        })
    }
}

fn add_once(sentences: &mut Vec<String>, sentence: String) {
    if sentences.len() < MAX_WARNINGS && !sentences.contains(&sentence) {
        sentences.push(sentence);
    }
}

/// The parser has bounded the depth.
fn memory_of(value: &Value) -> usize {
    VALUE_BYTES
        + match value {
            Value::String(text) => text.len(),
            Value::Array(items) => items.iter().map(memory_of).sum(),
            Value::Object(members) => members.iter().map(|(name, value)| name.len() + memory_of(value)).sum(),
            _ => 0,
        }
}
