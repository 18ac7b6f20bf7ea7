//! A condition as a clause: "plan is pro or team and age is at least 18".

use serde_json::Value;

use super::{
    syntax::{Joiner, WrittenCondition, WrittenLeaf, field_name},
    text,
};

/// Of the tests in one condition.
const SHOWN_TESTS: usize = 6;

pub fn clause(condition: &Value) -> String {
    let mut room = SHOWN_TESTS;
    clause_within(condition, &mut room)
}

fn clause_within(condition: &Value, room: &mut usize) -> String {
    let test = match WrittenCondition::of(condition) {
        WrittenCondition::Group(joiner, parts) => return group(joiner, parts, room),
        WrittenCondition::Not(inner) => match WrittenCondition::of(inner) {
            WrittenCondition::Segment(key) => format!("the person is not in the segment {}", text::cut(key)),
            WrittenCondition::Leaf(leaf) if leaf.list_operator() == "$in" && !leaf.values().is_empty() => {
                format!("{} is absent or is not {}{}", field_name(leaf.field), operand(leaf), options(leaf))
            }
            _ => return format!("it is not true that {}", nested(inner, room)),
        },
        WrittenCondition::Segment(key) => format!("the person is in the segment {}", text::cut(key)),
        WrittenCondition::Leaf(leaf) => format!("{} {}{}", opening(leaf), operand(leaf), options(leaf)),
        WrittenCondition::Unknown => format!("the condition {} holds", text::value(condition)),
    };
    *room = room.saturating_sub(1);
    test
}

fn group(joiner: Joiner, parts: &[Value], room: &mut usize) -> String {
    let mut shown = Vec::new();
    for part in parts {
        if *room == 0 {
            let rest = parts.len() - shown.len();
            let verb = if rest == 1 { "holds" } else { "hold" };
            shown.push(match joiner {
                Joiner::Or if rest > 1 => format!("one of {} holds", text::counted(rest, "more condition")),
                _ => format!("{} {verb}", text::counted(rest, "more condition")),
            });
            break;
        }
        shown.push(if parts.len() == 1 { clause_within(part, room) } else { nested(part, room) });
    }
    shown.join(if joiner == Joiner::And { " and " } else { ", or " })
}

/// In brackets, where its end would not be clear.
fn nested(condition: &Value, room: &mut usize) -> String {
    let clause = clause_within(condition, room);
    let is_compound = match WrittenCondition::of(condition) {
        WrittenCondition::Group(..) => true,
        WrittenCondition::Not(inner) => !matches!(WrittenCondition::of(inner), WrittenCondition::Segment(_)),
        _ => false,
    };
    if is_compound { format!("({clause})") } else { clause }
}

/// The field and the operator, as in "age is at least".
pub fn opening(leaf: WrittenLeaf<'_>) -> String {
    let (field, is_time) = (field_name(leaf.field), leaf.compares_times());
    let verb = match leaf.list_operator() {
        "$in" if leaf.values().is_empty() => "is in",
        "$notIn" if leaf.values().is_empty() => "is not in",
        "$in" => "is",
        "$notIn" => "is not",
        "$gt" if is_time => "is after",
        "$lt" if is_time => "is before",
        "$gt" => "is more than",
        "$gte" => "is at least",
        "$lt" => "is less than",
        "$lte" => "is at most",
        "$startsWith" => "starts with",
        "$endsWith" => "ends with",
        "$contains" => "contains",
        "$matches" => "matches the pattern",
        "$semverEquals" => "is version",
        "$semverGt" => "is later than version",
        "$semverGte" => "is at least version",
        "$semverLt" => "is earlier than version",
        "$semverLte" => "is at most version",
        "$before" => "is before",
        "$after" => "is after",
        "$inCidr" => "is an address in",
        "$exists" => "has",
        unknown => return format!("{field} passes the test {} with", text::cut(unknown)),
    };
    format!("{field} {verb}")
}

pub fn operand(leaf: WrittenLeaf<'_>) -> String {
    match leaf.operator {
        "$exists" => if leaf.literal == false { "no value" } else { "a value" }.into(),
        _ if leaf.compares_times() => text::instant(leaf.literal),
        _ if leaf.values().is_empty() => "an empty list".into(),
        operator if operator.starts_with("$semver") => text::name(leaf.literal),
        _ => text::listed(leaf.values().iter().map(text::literal), "or"),
    }
}

/// As in " (ignoring case)", or nothing.
pub fn options(leaf: WrittenLeaf<'_>) -> String {
    let option = |(name, value): (&str, &Value)| match (name, value.as_str()) {
        ("ignoreCase", _) => "ignoring case".into(),
        ("as", Some("number")) => "read as a number".into(),
        ("as", Some("string")) => "read as text".into(),
        _ if value == true => format!("with {}", text::spaced(name)),
        _ => format!("with {} set to {}", text::spaced(name), text::literal(value)),
    };
    let options = text::listed(leaf.options().into_iter().map(option), "and");
    if options.is_empty() { options } else { format!(" ({options})") }
}
