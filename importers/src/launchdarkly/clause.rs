//! Clauses. A clause holds if any of its values does, and one of the wrong type just fails.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{attribute::Attribute, wire::Clause};
use crate::{
    condition::Condition,
    work::{Work, quote},
};

/// The keys of the file's segments.
pub type SegmentKeys<'a> = BTreeSet<&'a str>;

pub fn all(clauses: &[Clause], segments: &SegmentKeys<'_>, work: &mut Work) -> Result<Condition, String> {
    let comparisons = |clause: &Clause| if clause.op == "in" { 2 } else { 3 + clause.values.len() };
    work.expect_comparisons(clauses.iter().map(comparisons).sum())?;
    clauses
        .iter()
        .map(|clause| translate(clause, segments, work))
        .collect::<Result<_, _>>()
        .map(Condition::all)
}

fn translate(clause: &Clause, segments: &SegmentKeys<'_>, work: &mut Work) -> Result<Condition, String> {
    let negate = clause.negate == Some(true);
    if clause.op == "segmentMatch" {
        let each = clause.values.iter().filter_map(Value::as_str).map(|key| {
            if segments.contains(key) {
                return Condition::segment(key);
            }
            work.warn(format!("The segment {} is not in the file, and counts as empty.", quote(key)));
            Condition::Never
        });
        return Ok(Condition::any(each.collect()).negated_if(negate));
    }
    let attribute =
        Attribute::parse(clause.context_kind.as_deref(), clause.attribute.as_deref().unwrap_or_default())?;
    if attribute.is("anonymous") {
        return Ok(anonymous(clause, &attribute, negate));
    }
    // `kind` is about the whole context, whichever kind the clause names.
    let field = if attribute.is("kind") { "kind".into() } else { attribute.field() };
    // Negation never admits a context that lacks the attribute, and neither does `$notIn`.
    Ok(match (negate, clause.op.as_str()) {
        (false, _) => comparison(clause, &field, work),
        (true, "in") => Condition::leaf(&field, "$notIn", scalars(clause, work).into()),
        (true, _) => {
            Condition::all(vec![Condition::exists(&field), comparison(clause, &field, work).negated()])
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

fn scalars(clause: &Clause, work: &mut Work) -> Vec<Value> {
    if clause.values.iter().any(|value| value.is_array() || value.is_object()) {
        work.warn("A clause compares with a list or an object, which matches nothing here.");
    }
    let is_scalar = |value: &&Value| value.is_string() || value.is_number() || value.is_boolean();
    clause.values.iter().filter(is_scalar).cloned().collect()
}

fn comparison(clause: &Clause, field: &Value, work: &mut Work) -> Condition {
    let texts = || clause.values.iter().filter_map(Value::as_str);
    let fragment = |operator| Condition::any_of(field, operator, texts().map(Value::from).collect());
    let each = |operator, is_readable: fn(&Value) -> bool| {
        let leaves = clause.values.iter().filter(|value| is_readable(value));
        let leaves = leaves.map(|value| Condition::leaf(field, operator, value.clone()));
        Condition::any(leaves.filter(|leaf| leaf.problem().is_none()).collect())
    };
    let time = |operator| {
        let is_instant =
            |value: &Value| value.is_number() || value.as_str().is_some_and(|text| text.contains(':'));
        Condition::all(vec![each(operator, is_instant), Condition::is_full_time(field)])
    };
    // Burgee reads a version with a leading `v`, and LaunchDarkly does not.
    let version = |operator| {
        let is_bare = |value: &Value| value.as_str().is_some_and(|text| !text.starts_with(['v', 'V']));
        Condition::all(vec![
            each(operator, is_bare),
            Condition::leaf(field, "$startsWith", vec!["v", "V"].into()).negated(),
        ])
    };
    match clause.op.as_str() {
        "in" => Condition::any_of(field, "$in", scalars(clause, work)),
        "startsWith" => fragment("$startsWith"),
        "endsWith" => fragment("$endsWith"),
        "contains" => fragment("$contains"),
        "matches" => Condition::any(texts().map(|pattern| Condition::search(field, pattern, work)).collect()),
        "lessThan" => each("$lt", Value::is_number),
        "lessThanOrEqual" => each("$lte", Value::is_number),
        "greaterThan" => each("$gt", Value::is_number),
        "greaterThanOrEqual" => each("$gte", Value::is_number),
        "before" => time("$before"),
        "after" => time("$after"),
        "semVerEqual" => version("$semverEquals"),
        "semVerLessThan" => version("$semverLt"),
        "semVerGreaterThan" => version("$semverGt"),
        unknown => {
            work.warn(format!("The operator {} is unknown, and matches nothing.", quote(unknown)));
            Condition::Never
        }
    }
}
