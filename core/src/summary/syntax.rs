//! Rules as they were written. The engine's parser compiles them, and refuses what it does not know; these
//! views take any JSON, since an audit entry outlives the language that it was written in.

use std::slice;

use serde_json::{Map, Value};

use super::text;

/// Of a rule's description, where that names the rule.
const TITLE_CHARS: usize = 60;

/// A list's elements. Anything else has none.
pub fn elements(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

#[derive(Clone, Copy)]
pub struct WrittenRule<'a> {
    /// From 0.
    pub index: usize,
    pub json: &'a Value,
}

impl<'a> WrittenRule<'a> {
    pub fn all(rules: &'a [Value]) -> Vec<Self> {
        rules.iter().enumerate().map(|(index, json)| Self { index, json }).collect()
    }

    pub fn is_enabled(self) -> bool {
        self.json["enabled"] != false
    }

    pub fn condition(self) -> Option<&'a Value> {
        self.json.get("if").filter(|condition| !condition.is_null())
    }

    /// In percent. `None` for a ramp that moves.
    pub fn fixed_share(self) -> Option<f64> {
        match self.json.get("ramp") {
            Some(ramp) => ramp["to"].as_f64().filter(|to| ramp["from"].as_f64() == Some(*to)),
            None => Some(self.json["rolloutPercent"].as_f64().unwrap_or(100.0)),
        }
    }

    pub fn has_whole_share(self) -> bool {
        self.fixed_share().is_some_and(|share| share >= 100.0)
    }

    /// Its split's arms, or else itself. Each has a `value`, and may have a `variant`.
    pub fn outcomes(self) -> &'a [Value] {
        self.json.get("split").map_or(slice::from_ref(self.json), elements)
    }

    pub fn title(self) -> Option<String> {
        let description = self.json["description"].as_str()?.trim();
        (!description.is_empty()).then(|| text::cut_to(description, TITLE_CHARS))
    }

    /// As in "rule 2, Paying customers".
    pub fn label(self) -> String {
        let title = self.title().map(|title| format!(", {title}")).unwrap_or_default();
        format!("rule {}{title}", self.index + 1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Joiner {
    And,
    Or,
}

#[derive(Clone, Copy)]
pub enum WrittenCondition<'a> {
    Group(Joiner, &'a [Value]),
    Not(&'a Value),
    Segment(&'a str),
    Leaf(WrittenLeaf<'a>),
    Unknown,
}

impl<'a> WrittenCondition<'a> {
    pub fn of(json: &'a Value) -> Self {
        let Some(members) = json.as_object() else { return Self::Unknown };
        let Some((name, operand)) = members.iter().find(|(name, _)| name.starts_with('$')) else {
            return Self::Unknown;
        };
        if let Some(field) = members.get("field") {
            return Self::Leaf(WrittenLeaf { field, operator: name, literal: operand, members });
        }
        match (name.as_str(), operand) {
            _ if members.len() > 1 => Self::Unknown,
            ("$and", Value::Array(parts)) => Self::Group(Joiner::And, parts),
            ("$or", Value::Array(parts)) => Self::Group(Joiner::Or, parts),
            ("$not", inner) => Self::Not(inner),
            ("$segment", Value::String(key)) => Self::Segment(key),
            _ => Self::Unknown,
        }
    }

    /// Visits all that is not a group or a `$not`, however deep.
    pub fn for_each_test(self, visit: &mut dyn FnMut(Self)) {
        match self {
            Self::Group(_, parts) => parts.iter().for_each(|part| Self::of(part).for_each_test(visit)),
            Self::Not(inner) => Self::of(inner).for_each_test(visit),
            test => visit(test),
        }
    }
}

#[derive(Clone, Copy)]
pub struct WrittenLeaf<'a> {
    pub field: &'a Value,
    pub operator: &'a str,
    pub literal: &'a Value,
    members: &'a Map<String, Value>,
}

impl<'a> WrittenLeaf<'a> {
    /// `None` for a condition that is not a leaf.
    pub fn of(condition: &'a Value) -> Option<Self> {
        if let WrittenCondition::Leaf(leaf) = WrittenCondition::of(condition) { Some(leaf) } else { None }
    }

    /// The literal's elements, or the literal alone.
    pub fn values(self) -> &'a [Value] {
        self.literal.as_array().map_or(slice::from_ref(self.literal), Vec::as_slice)
    }

    /// The operator, with `$equals` and `$notEquals` taken as lists of one.
    pub fn list_operator(self) -> &'a str {
        match self.operator {
            "$equals" => "$in",
            "$notEquals" => "$notIn",
            other => other,
        }
    }

    /// Such as `ignoreCase`, in order of name. One that is false counts as absent.
    pub fn options(self) -> Vec<(&'a str, &'a Value)> {
        let members = self.members.iter().map(|(name, value)| (name.as_str(), value));
        let mut options: Vec<_> = members
            .filter(|(name, value)| ![self.operator, "field"].contains(name) && *value != false)
            .collect();
        options.sort_by_key(|(name, _)| *name);
        options
    }

    pub fn option(self, name: &str) -> &'a Value {
        self.members.get(name).unwrap_or(&Value::Null)
    }

    pub fn compares_times(self) -> bool {
        matches!(self.operator, "$before" | "$after") || (self.field == "$now" && self.literal.is_number())
    }
}

/// A `field` or a `bucketBy`, in words.
pub fn field_name(field: &Value) -> String {
    let known = match field.as_str() {
        Some("key") => "the key",
        Some("$now") => "the time",
        Some("$userIdOrKey") => "userId (or else the key)",
        Some("$request.country") => "the request's country",
        Some("$request.continent") => "the request's continent",
        Some("$request.region") => "the request's region",
        Some("$request.city") => "the request's city",
        Some("$request.isEU") => "the request's being from the EU",
        _ if field.is_array() => {
            return text::cut(&elements(field).iter().map(text::literal).collect::<Vec<_>>().join(" › "));
        }
        _ => return text::literal(field),
    };
    known.into()
}
