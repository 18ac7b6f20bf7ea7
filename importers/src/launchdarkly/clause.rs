//! Clauses. A clause holds if any of its values does, and one of the wrong type just fails.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{attribute::Attribute, wire::Clause};
use crate::{
    Target,
    condition::Condition,
    log::ItemLog,
    quoting::{quote, shorten},
};

/// The segments that a clause can name.
pub struct KnownSegments<'a> {
    pub in_file: BTreeSet<&'a str>,
    /// Whether a segment that is not in the file does not exist in LaunchDarkly either.
    pub file_is_complete: bool,
    pub target: &'a dyn Target,
}

impl KnownSegments<'_> {
    fn condition(&self, key: &str, clause: &Clause, log: &mut ItemLog) -> Condition {
        if self.in_file.contains(key) {
            return Condition::segment(key);
        }
        let absent =
            format!("{}.values names the segment {}, which is not in the file", clause.path, quote(key));
        if self.file_is_complete {
            log.warn(format!("{absent}, and counts as empty."));
        } else if self.target.has_segment(key) {
            log.warn(format!("{absent}, so the project's own is used as it stands."));
            return Condition::segment(key);
        } else {
            log.leave_out(format!(
                "{absent}, and counts as empty. Import the segments, and then this file again."
            ));
        }
        Condition::Never
    }
}

pub fn all(clauses: &[Clause], segments: &KnownSegments<'_>, log: &mut ItemLog) -> Result<Condition, String> {
    let comparisons = |clause: &Clause| if clause.op == "in" { 2 } else { 3 + clause.values.len() };
    log.check_room_for(clauses.iter().map(comparisons).sum())?;
    clauses
        .iter()
        .map(|clause| translate(clause, segments, log))
        .collect::<Result<_, _>>()
        .map(Condition::all)
}

fn translate(clause: &Clause, segments: &KnownSegments<'_>, log: &mut ItemLog) -> Result<Condition, String> {
    if clause.values.is_empty() {
        log.warn(format!("{}.values is missing or empty, so there is nothing to compare with.", clause.path));
    }
    let left_out_before = log.tests_left_out;
    let condition = if clause.op == "segmentMatch" {
        let keys = readable(clause, log, Value::is_string).into_iter().filter_map(Value::as_str);
        Condition::any(keys.map(|key| segments.condition(key, clause, log)).collect())
            .negated_if(clause.negate)
    } else {
        on_attribute(clause, log)?
    };
    if clause.negate && log.tests_left_out > left_out_before {
        log.may_widen(format!("{}.negate is true, and part of what it negates is left out.", clause.path));
    }
    Ok(condition)
}

fn on_attribute(clause: &Clause, log: &mut ItemLog) -> Result<Condition, String> {
    let negate = clause.negate;
    let member = format!("{}.attribute", clause.path);
    let attribute = Attribute::parse(clause.context_kind.as_deref(), &clause.attribute, &member)?;
    if attribute.is("anonymous") {
        return Ok(anonymous(clause, &attribute, negate));
    }
    // `kind` is about the whole context, whichever kind the clause names.
    let field = if attribute.is("kind") { "kind".into() } else { attribute.field() };
    // Negation never admits a context that lacks the attribute, and neither does `$notIn`.
    Ok(match (negate, clause.op.as_str()) {
        (false, _) => comparison(clause, &field, log),
        (true, "in") => Condition::leaf(&field, "$notIn", scalars(clause, log).into()),
        (true, _) => {
            Condition::all(vec![Condition::exists(&field), comparison(clause, &field, log).negated()])
        }
    })
}

/// A context that does not say is not anonymous, so this attribute is never missing.
fn anonymous(clause: &Clause, attribute: &Attribute<'_>, negate: bool) -> Condition {
    let admits = |truth: bool| (clause.op == "in" && clause.values.contains(&truth.into())) != negate;
    let is_anonymous = Condition::leaf(&attribute.field(), "$equals", true.into());
    match (admits(true), admits(false)) {
        (true, true) => attribute.kind_is_present(),
        (true, false) => is_anonymous,
        (false, true) => Condition::all(vec![attribute.kind_is_present(), is_anonymous.negated()]),
        (false, false) => Condition::Never,
    }
}

/// The values that the operator can use. The others are warned about.
fn readable<'c>(clause: &'c Clause, log: &mut ItemLog, can_read: impl Fn(&Value) -> bool) -> Vec<&'c Value> {
    let (readable, unreadable): (Vec<_>, Vec<_>) = clause.values.iter().partition(|value| can_read(value));
    for value in unreadable {
        log.warn(format!(
            "{}.values has {}, which the operator {} cannot read, so it matches nothing.",
            clause.path,
            shorten(&value.to_string()),
            quote(&clause.op)
        ));
    }
    readable
}

fn scalars(clause: &Clause, log: &mut ItemLog) -> Vec<Value> {
    let is_scalar = |value: &Value| value.is_string() || value.is_number() || value.is_boolean();
    readable(clause, log, is_scalar).into_iter().cloned().collect()
}

fn regex(clause: &Clause, field: &Value, pattern: &str, log: &mut ItemLog) -> Condition {
    Condition::search(field, pattern).unwrap_or_else(|fault| {
        let warning = format!("{}.values {fault}", clause.path);
        if works_in_some_sdks(pattern) {
            log.leave_out(warning);
        } else {
            log.warn(warning);
        }
        Condition::Never
    })
}

/// Whether a regex that Burgee refuses is valid in other dialects, or only too long, rather than broken.
fn works_in_some_sdks(pattern: &str) -> bool {
    pattern.len() > 256
        || ["(?=", "(?!", "(?<=", "(?<!", "(?>", r"\1", r"\k", r"\Q"]
            .iter()
            .any(|syntax| pattern.contains(syntax))
}

fn comparison(clause: &Clause, field: &Value, log: &mut ItemLog) -> Condition {
    let fragment = |operator, log: &mut ItemLog| {
        Condition::any_of(
            field,
            operator,
            readable(clause, log, Value::is_string).into_iter().cloned().collect(),
        )
    };
    let each = |operator, has_right_form: fn(&Value) -> bool, log: &mut ItemLog| {
        let leaf = |value: &Value| Condition::leaf(field, operator, value.clone());
        let values = readable(clause, log, |value| has_right_form(value) && leaf(value).problem().is_none());
        Condition::any(values.into_iter().map(leaf).collect())
    };
    let time = |operator, log: &mut ItemLog| {
        let is_instant =
            |value: &Value| value.is_number() || value.as_str().is_some_and(|text| text.contains(':'));
        Condition::all(vec![each(operator, is_instant, log), Condition::is_full_time(field)])
    };
    // Burgee reads a version with a leading `v`, and LaunchDarkly does not.
    let version = |operator, log: &mut ItemLog| {
        let is_bare = |value: &Value| value.as_str().is_some_and(|text| !text.starts_with(['v', 'V']));
        Condition::all(vec![
            each(operator, is_bare, log),
            Condition::leaf(field, "$startsWith", vec!["v", "V"].into()).negated(),
        ])
    };
    match clause.op.as_str() {
        "in" => Condition::any_of(field, "$in", scalars(clause, log)),
        "startsWith" => fragment("$startsWith", log),
        "endsWith" => fragment("$endsWith", log),
        "contains" => fragment("$contains", log),
        "matches" => {
            let patterns = readable(clause, log, Value::is_string).into_iter().filter_map(Value::as_str);
            Condition::any(patterns.map(|pattern| regex(clause, field, pattern, log)).collect())
        }
        "lessThan" => each("$lt", Value::is_number, log),
        "lessThanOrEqual" => each("$lte", Value::is_number, log),
        "greaterThan" => each("$gt", Value::is_number, log),
        "greaterThanOrEqual" => each("$gte", Value::is_number, log),
        "before" => time("$before", log),
        "after" => time("$after", log),
        "semVerEqual" => version("$semverEquals", log),
        "semVerLessThan" => version("$semverLt", log),
        "semVerGreaterThan" => version("$semverGt", log),
        unknown => {
            log.warn(format!(
                "{}.op is the unknown operator {}, which matches nothing.",
                clause.path,
                quote(unknown)
            ));
            Condition::Never
        }
    }
}
