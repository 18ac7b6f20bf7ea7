//! Lays JSON out for diffs: a member or an item to a line, except that a short rule stays on one.

use std::iter::{once, repeat_n};

use serde_json::Value;

use crate::model::to_json;

/// How deep a rule is in the document.
const RULE_DEPTH: usize = 6;
/// Below this nothing is broken up, so that indentation cannot multiply a value's size.
const MAX_DEPTH: usize = 14;
const SHORT_BYTES: usize = 160;

fn new_line(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(repeat_n("  ", depth));
}

/// Starts the line of the item or member at `index`, after the bracket or the comma.
fn open_entry(out: &mut String, bracket: char, index: usize, name: Option<&str>, depth: usize) {
    out.push(if index == 0 { bracket } else { ',' });
    new_line(out, depth + 1);
    out.extend(name.map(|name| to_json(name) + ": "));
}

fn close_entries(out: &mut String, bracket: char, depth: usize) {
    new_line(out, depth);
    out.push(bracket);
}

fn write(out: &mut String, value: &Value, depth: usize) {
    let is_long = || depth < RULE_DEPTH || depth < MAX_DEPTH && to_json(value).len() > SHORT_BYTES;
    match value {
        Value::Array(items) if !items.is_empty() && is_long() => {
            for (index, item) in items.iter().enumerate() {
                open_entry(out, '[', index, None, depth);
                write(out, item, depth + 1);
            }
            close_entries(out, ']', depth);
        }
        Value::Object(members) if !members.is_empty() && is_long() => {
            for (index, (name, member)) in members.iter().enumerate() {
                open_entry(out, '{', index, Some(name), depth);
                write(out, member, depth + 1);
            }
            close_entries(out, '}', depth);
        }
        _ => out.push_str(&to_json(value)),
    }
}

type Sequence<T> = Box<dyn Iterator<Item = T>>;

/// JSON whose entries are made only as they are written, so that it is never whole in memory.
pub enum Lazy {
    Whole(Value),
    List(Sequence<Self>),
    Object(Sequence<(String, Self)>),
}

impl Lazy {
    pub fn pieces(self, depth: usize) -> Sequence<String> {
        let ([open, close], entries): (_, Sequence<_>) = match self {
            Self::Whole(value) => return Box::new(once(written(|out| write(out, &value, depth)))),
            Self::List(items) => (['[', ']'], Box::new(items.map(|item| (None, item)))),
            Self::Object(members) => {
                (['{', '}'], Box::new(members.map(|(name, member)| (Some(name), member))))
            }
        };
        let mut entries = entries.peekable();
        if entries.peek().is_none() {
            return Box::new(once(String::from_iter([open, close])));
        }
        let pieces = entries.enumerate().flat_map(move |(index, (name, entry))| {
            let start = written(|out| open_entry(out, open, index, name.as_deref(), depth));
            once(start).chain(entry.pieces(depth + 1))
        });
        Box::new(pieces.chain(once(written(|out| close_entries(out, close, depth)))))
    }
}

fn written(write: impl FnOnce(&mut String)) -> String {
    let mut out = String::new();
    write(&mut out);
    out
}
