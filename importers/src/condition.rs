//! Builds conditions, folding away whatever is always or never true so that the result reads well.

use burgee_engine::{SegmentState, check_segment_state};
use serde_json::{Map, Value};

use crate::quoting::quote;

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Always,
    Never,
    When(Value),
}

/// A JSON object with its members in this order.
pub fn object(members: Vec<(&str, Value)>) -> Value {
    Value::Object(members.into_iter().map(|(name, value)| (name.into(), value)).collect::<Map<_, _>>())
}

/// The field at a path of attributes: a dotted name where that can mean nothing else, or else the list.
pub fn field(path: &[&str]) -> Value {
    let is_plain = |step: &&str| !(step.is_empty() || step.contains('.') || step.starts_with('$'));
    if path.iter().all(is_plain) { path.join(".").into() } else { path.into() }
}

impl Condition {
    pub fn leaf(field: &Value, operator: &str, literal: Value) -> Self {
        Self::When(object(vec![("field", field.clone()), (operator, literal)]))
    }

    /// A leaf whose operator takes any of a list. A list of one is written bare.
    pub fn any_of(field: &Value, operator: &str, mut literals: Vec<Value>) -> Self {
        match literals.len() {
            0 => Self::Never,
            1 if operator != "$in" => Self::leaf(field, operator, literals.remove(0)),
            _ => Self::leaf(field, operator, literals.into()),
        }
    }

    pub fn exists(field: &Value) -> Self {
        Self::leaf(field, "$exists", true.into())
    }

    pub fn segment(key: &str) -> Self {
        Self::When(object(vec![("$segment", key.into())]))
    }

    /// Both vendors look for a regex anywhere in a string, where `$matches` takes the whole.
    /// Fails with the end of a sentence about the member that holds the regex.
    pub fn search(field: &Value, pattern: &str) -> Result<Self, String> {
        if let Some(problem) = Self::leaf(field, "$matches", pattern.into()).problem() {
            return Err(format!(
                "has the regex {}, which matches nothing here, because it {problem}.",
                quote(pattern)
            ));
        }
        // An alternative could escape an anchor, and a flag could change what one means.
        let is_simple = !pattern.contains('|') && !pattern.contains("(?");
        let starts =
            is_simple && pattern.strip_prefix('^').is_some_and(|rest| !rest.starts_with(['*', '?', '{']));
        let ends = is_simple && pattern.ends_with('$') && !pattern.ends_with("\\$");
        let rest = |is_anchored| if is_anchored { "" } else { "(?s:.*)" };
        let (open, close) = if is_simple { ("", "") } else { ("(?:", ")") };
        Ok(Self::leaf(
            field,
            "$matches",
            format!("{}{open}{pattern}{close}{}", rest(starts), rest(ends)).into(),
        ))
    }

    /// Refuses a date alone and a time with no offset or a short one, which Burgee reads and the vendors do not.
    pub fn is_full_time(field: &Value) -> Self {
        Self::leaf(field, "$matches", "[0-9-]{10}([Tt ][0-9:.]+([+-][0-9]{2,4})?)?".into()).negated()
    }

    /// Adds an option to a leaf.
    pub fn with(mut self, option: &str, value: Value) -> Self {
        if let Self::When(Value::Object(leaf)) = &mut self {
            leaf.insert(option.into(), value);
        }
        self
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Always => Self::Never,
            Self::Never => Self::Always,
            Self::When(mut inner) => Self::When(match inner.get_mut("$not") {
                Some(twice) => twice.take(),
                None => object(vec![("$not", inner)]),
            }),
        }
    }

    pub fn negated_if(self, negate: bool) -> Self {
        if negate { self.negated() } else { self }
    }

    pub fn all(parts: Vec<Self>) -> Self {
        Self::group("$and", parts, Self::Always)
    }

    pub fn any(parts: Vec<Self>) -> Self {
        Self::group("$or", parts, Self::Never)
    }

    /// `neutral` is what changes nothing in this kind of group. The other constant decides it.
    fn group(name: &str, parts: Vec<Self>, neutral: Self) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::When(mut value) => match value.get_mut(name) {
                    Some(Value::Array(inner)) => kept.append(inner),
                    _ => kept.push(value),
                },
                constant if constant != neutral => return constant,
                _ => {}
            }
        }
        match kept.len() {
            0 => neutral,
            1 => Self::When(kept.remove(0)),
            _ => Self::When(object(vec![(name, kept.into())])),
        }
    }

    /// What the engine has against it, such as a literal that it cannot read.
    pub fn problem(&self) -> Option<String> {
        let Self::When(condition) = self else { return None };
        let rules = vec![object(vec![("if", condition.clone())])].into();
        Some(check_segment_state(&SegmentState { rules, ..SegmentState::default() }).err()?.pop()?.message)
    }
}
