//! Each outcome's piece of an answer, written once and then only copied.

use std::cell::{Cell, OnceCell};

use burgee_engine::{Flag, Outcome, digest};

use super::{LiveEnvironment, Subject};

/// A way of writing one flag's result.
#[derive(Clone, Copy)]
pub struct Shape {
    /// Which of [`Fragments`]' tables keeps it.
    pub table: Table,
    pub write: fn(&mut String, &str, &Outcome),
}

#[derive(Clone, Copy)]
pub enum Table {
    Detailed,
    Values,
    Ofrep,
    RuleIds,
}

/// A ruleset pays only for the shapes and outcomes that are served.
#[derive(Default)]
pub struct Fragments([OnceCell<Written>; 4]);

/// What has been written in one shape.
struct Written {
    by_outcome: Box<[OnceCell<Fragment>]>,
    /// Of the longest answer so far. Reserving it saves copying each answer as it grows.
    most_bytes: Cell<usize>,
}

struct Fragment {
    text: Box<str>,
    digest: u64,
}

/// Room for what follows the flags in an answer.
const ENDING_BYTES: usize = 256;

impl LiveEnvironment {
    /// Appends every visible flag's result, separated by commas.
    ///
    /// Gives a hash of those results. Adding up the pieces' own costs far less than hashing the text.
    pub(super) fn write_all(&self, out: &mut String, subject: Subject<'_>, shape: Shape) -> u64 {
        let Written { by_outcome, most_bytes } =
            self.fragments.0[shape.table as usize].get_or_init(|| Written {
                by_outcome: self.ruleset.outcomes().iter().map(|_| OnceCell::new()).collect(),
                most_bytes: Cell::new(0),
            });
        out.reserve(most_bytes.get() + ENDING_BYTES);
        let render = |flag: &Flag, outcome| {
            let mut fragment = String::new();
            (shape.write)(&mut fragment, flag.key(), outcome);
            fragment.push(',');
            Fragment { digest: digest(0, &fragment), text: fragment.into() }
        };
        let mut hash = 0_u64;
        self.evaluate_all(subject, |flag, outcome| {
            if let Some(cell) = by_outcome.get(outcome.index()) {
                let fragment = cell.get_or_init(|| render(flag, outcome));
                out.push_str(&fragment.text);
                hash = hash.wrapping_add(fragment.digest);
            }
        });
        most_bytes.set(most_bytes.get().max(out.len()));
        if out.ends_with(',') {
            out.pop();
        }
        hash
    }
}

/// Appends `text` as a JSON string.
pub fn push_string(out: &mut String, text: &str) {
    if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        out.push_str(&crate::model::to_json(text));
    } else {
        out.extend(["\"", text, "\""]);
    }
}
