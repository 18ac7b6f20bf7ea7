//! What the translation of one item has to say, and what it has used.

use serde_json::Value;

/// The memory that all of a file's rules may take. Translation repeats conditions and values, so the
/// file's size does not bound it; and saving needs a few times as much again.
pub const MEMORY_BYTES: usize = 32 << 20;
/// Roughly what a JSON value takes beyond its text.
const VALUE_BYTES: usize = 64;
/// Roughly what the condition for one of a vendor's comparisons takes.
const COMPARISON_BYTES: usize = 8 * VALUE_BYTES;
const MAX_WARNINGS: usize = 20;

pub struct Work {
    pub warnings: Vec<String>,
    pub bytes_left: usize,
}

impl Work {
    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Fails before `count` comparisons are built, if they would not fit.
    pub fn expect_comparisons(&self, count: usize) -> Result<(), String> {
        self.left_after(count.saturating_mul(COMPARISON_BYTES)).map(drop)
    }

    /// Counts a value that will be part of the result.
    pub fn keep(&mut self, value: Value) -> Result<Value, String> {
        self.bytes_left = self.left_after(weight(&value))?;
        Ok(value)
    }

    fn left_after(&self, bytes: usize) -> Result<usize, String> {
        self.bytes_left.checked_sub(bytes).ok_or_else(|| {
            "Its rules do not fit in one import with the rest of the file. Import it by itself.".into()
        })
    }
}

/// The parser has bounded the depth.
fn weight(value: &Value) -> usize {
    VALUE_BYTES
        + match value {
            Value::String(text) => text.len(),
            Value::Array(items) => items.iter().map(weight).sum(),
            Value::Object(members) => members.iter().map(|(name, value)| name.len() + weight(value)).sum(),
            _ => 0,
        }
}

/// Quotes a file's text for a message, cut short if it is long.
pub fn quote(text: &str) -> String {
    let shown: String = text.chars().take(128).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}
