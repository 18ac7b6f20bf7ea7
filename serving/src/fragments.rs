//! Each outcome's piece of an answer, written once and then only copied.

use std::cell::{Cell, OnceCell};

use burgee_engine::{Outcome, Ruleset, digest};

/// Room for what follows the flags in an answer.
const ENDING_BYTES: usize = 256;

/// Appends one flag's result, given its key.
pub type WriteResult = fn(&mut String, &str, &Outcome);

/// A table for each shape of answer. A ruleset pays only for the shapes and outcomes that are served.
#[derive(Default)]
pub struct Fragments {
    pub detailed: FragmentTable,
    pub values: FragmentTable,
    pub with_rule_ids: FragmentTable,
    pub ofrep: FragmentTable,
}

#[derive(Default)]
pub struct FragmentTable {
    by_outcome: OnceCell<Box<[OnceCell<Fragment>]>>,
    /// Reserving this much saves copying each answer as it grows.
    longest_answer: Cell<usize>,
}

struct Fragment {
    /// With a comma after it.
    text: Box<str>,
    digest: u64,
}

/// Appends results to an answer, separated by commas.
pub struct ListWriter<'a> {
    out: &'a mut String,
    by_outcome: &'a [OnceCell<Fragment>],
    longest_answer: &'a Cell<usize>,
    write: WriteResult,
    hash: u64,
}

impl FragmentTable {
    /// A table must always be given the same `ruleset` and `write`.
    pub fn writer<'a>(
        &'a self,
        ruleset: &Ruleset,
        write: WriteResult,
        out: &'a mut String,
    ) -> ListWriter<'a> {
        let by_outcome =
            self.by_outcome.get_or_init(|| ruleset.outcomes().iter().map(|_| OnceCell::new()).collect());
        out.reserve(self.longest_answer.get() + ENDING_BYTES);
        ListWriter { out, by_outcome, longest_answer: &self.longest_answer, write, hash: 0 }
    }
}

impl ListWriter<'_> {
    #[expect(clippy::inline_always, reason = "otherwise it is a call for each flag of a bulk request")]
    #[inline(always)]
    pub fn push(&mut self, key: &str, outcome: &Outcome) {
        if let Some(cell) = self.by_outcome.get(outcome.index()) {
            let fragment = cell.get_or_init(|| Fragment::new(self.write, key, outcome));
            self.out.push_str(&fragment.text);
            self.hash = self.hash.wrapping_add(fragment.digest);
        }
    }

    /// Gives a hash of the results. Adding up the pieces' own costs far less than hashing the text.
    pub fn finish(self) -> u64 {
        self.longest_answer.set(self.longest_answer.get().max(self.out.len()));
        if self.out.ends_with(',') {
            self.out.pop();
        }
        self.hash
    }
}

impl Fragment {
    fn new(write: WriteResult, key: &str, outcome: &Outcome) -> Self {
        let mut text = String::new();
        write(&mut text, key, outcome);
        text.push(',');
        Self { digest: digest(0, &text), text: text.into() }
    }
}

/// Appends `text` as a JSON string.
pub fn push_string(out: &mut String, text: &str) {
    if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        out.push_str(&serde_json::Value::from(text).to_string());
    } else {
        out.extend(["\"", text, "\""]);
    }
}
