//! Lays JSON out for diffs: a member or an item to a line, except that a short rule stays on one.

use std::borrow::Cow;

use serde_json::Value;

use crate::model::to_json;

/// How deep a rule is in the document.
const RULE_DEPTH: usize = 6;
/// Below this nothing is broken up, so that indentation cannot multiply a value's size.
const MAX_DEPTH: usize = 14;
const SHORT_BYTES: usize = 160;

pub fn new_line(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth));
}

pub fn write(out: &mut String, value: &Value, depth: usize) {
    let is_long = || depth < RULE_DEPTH || depth < MAX_DEPTH && to_json(value).len() > SHORT_BYTES;
    match value {
        Value::Array(items) if is_long() => {
            write_list(out, depth, &mut items.iter().map(Cow::Borrowed));
        }
        Value::Object(members) if !members.is_empty() && is_long() => {
            for (index, (name, member)) in members.iter().enumerate() {
                out.push(if index == 0 { '{' } else { ',' });
                new_line(out, depth + 1);
                out.push_str(&to_json(name.as_str()));
                out.push_str(": ");
                write(out, member, depth + 1);
            }
            new_line(out, depth);
            out.push('}');
        }
        _ => out.push_str(&to_json(value)),
    }
}

/// Takes an iterator, so that a long list need never be whole in memory.
pub fn write_list(out: &mut String, depth: usize, items: &mut dyn Iterator<Item = Cow<'_, Value>>) {
    out.push('[');
    let start = out.len();
    for item in items {
        if out.len() > start {
            out.push(',');
        }
        new_line(out, depth + 1);
        write(out, &item, depth + 1);
    }
    if out.len() > start {
        new_line(out, depth);
    }
    out.push(']');
}
