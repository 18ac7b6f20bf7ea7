//! Constraints. Every value in an Unleash context is a string, whatever it is compared as.

use serde_json::{Number, Value};

use super::wire::{Constraint, Text};
use crate::{
    condition::{self, Condition},
    log::ItemLog,
    quoting::quote,
};

/// Unleash reads only a version with all three numbers and no `v`, where Burgee is lenient.
/// The tail is ASCII because `.` compiles to several times the memory.
const FULL_VERSION: &str = r"[0-9]+\.[0-9]+\.[0-9][!-~]*";

/// The field for one of an Unleash context's names.
pub fn field(name: &str) -> Value {
    match name {
        "userId" => "$userIdOrKey".into(),
        // `key` is an ordinary property to Unleash, and a path keeps it so.
        "key" => vec![name].into(),
        _ => condition::field(&[name]),
    }
}

pub fn texts(values: &[Text]) -> Vec<Value> {
    values.iter().map(|text| (**text).into()).collect()
}

pub fn one_of(name: &str, values: Vec<Value>) -> Condition {
    Condition::any_of(&field(name), "$in", values).with("as", "string".into())
}

/// Unleash passes over an entry that is not an address or a range.
pub fn in_ranges(name: &str, mut ranges: Vec<Value>, member: &str, log: &mut ItemLog) -> Condition {
    let field = field(name);
    ranges.retain(|range| {
        let is_valid = Condition::leaf(&field, "$inCidr", range.clone()).problem().is_none();
        if !is_valid {
            log.warn(format!(
                "{member} has {}, which is not an IP address or range, and is left out.",
                quote(range.as_str().unwrap_or_default())
            ));
        }
        is_valid
    });
    Condition::any_of(&field, "$inCidr", ranges)
}

/// Fails with the fault for which Unleash would keep the whole feature off.
pub fn all(constraints: &[Constraint], log: &mut ItemLog) -> Result<Condition, String> {
    constraints
        .iter()
        .map(|constraint| translate(constraint, log))
        .collect::<Result<_, _>>()
        .map(Condition::all)
}

fn translate(constraint: &Constraint, log: &mut ItemLog) -> Result<Condition, String> {
    let (name, operator) = (constraint.context_name.as_str(), constraint.operator.as_str());
    let (field, value) = (field(name), &*constraint.value);
    let path = &constraint.path;
    let unreadable = || format!("{path}.value is {}, which {operator} cannot compare", quote(value));
    let takes_list = matches!(operator, "IN" | "NOT_IN" | "IN_CIDR") || operator.starts_with("STR_");
    if takes_list && constraint.values.is_empty() {
        log.warn(format!(
            "{path}.values is missing or empty, so {} has nothing to compare with.",
            quote(operator)
        ));
    }
    let checked = |leaf: Condition| if leaf.problem().is_none() { Ok(leaf) } else { Err(unreadable()) };
    let textual = |leaf: Condition| match (leaf.with("as", "string".into()), constraint.case_insensitive) {
        (leaf, true) => leaf.with("ignoreCase", true.into()),
        (leaf, false) => leaf,
    };
    let fragment = |operator| textual(Condition::any_of(&field, operator, texts(&constraint.values)));
    let numeric = |operator| {
        let whole = value.trim().parse::<i64>().ok().map(Number::from);
        let number = whole.or_else(|| Number::from_f64(value.trim().parse().ok()?)).ok_or_else(unreadable)?;
        Ok::<_, String>(Condition::leaf(&field, operator, number.into()).with("as", "number".into()))
    };
    let version = |operator| {
        let numbers = value.split(['-', '+']).next().unwrap_or_default().split('.').count();
        let leaf = checked(Condition::leaf(&field, operator, value.into())).ok();
        let leaf = leaf.filter(|_| numbers == 3 && !value.starts_with('V')).ok_or_else(unreadable)?;
        Ok::<_, String>(Condition::all(vec![leaf, Condition::leaf(&field, "$matches", FULL_VERSION.into())]))
    };
    let time = |operator| {
        let leaf = checked(Condition::leaf(&field, operator, value.into())).ok();
        let leaf = leaf.filter(|_| value.contains('T')).ok_or_else(unreadable)?;
        let by_context = Condition::all(vec![leaf, Condition::is_full_time(&field)]);
        Ok::<_, String>(if name == "currentTime" {
            let by_clock = Condition::leaf(&"$now".into(), operator, value.into());
            Condition::any(vec![
                by_context,
                Condition::all(vec![Condition::leaf(&field, "$exists", false.into()), by_clock]),
            ])
        } else {
            by_context
        })
    };
    let condition = match operator {
        "IN" => one_of(name, texts(&constraint.values)),
        "NOT_IN" => one_of(name, texts(&constraint.values)).negated(),
        "STR_STARTS_WITH" => fragment("$startsWith"),
        "STR_ENDS_WITH" => fragment("$endsWith"),
        "STR_CONTAINS" => fragment("$contains"),
        "REGEX" => textual(Condition::search(&field, value).unwrap_or_else(|fault| {
            log.warn(format!("{path}.value {fault}"));
            Condition::Never
        })),
        "IN_CIDR" => in_ranges(name, texts(&constraint.values), &format!("{path}.values"), log),
        "NUM_EQ" => numeric("$equals")?,
        "NUM_GT" => numeric("$gt")?,
        "NUM_GTE" => numeric("$gte")?,
        "NUM_LT" => numeric("$lt")?,
        "NUM_LTE" => numeric("$lte")?,
        "DATE_AFTER" => time("$after")?,
        "DATE_BEFORE" => time("$before")?,
        // Unleash fails such a constraint even when it is inverted.
        _ if operator.starts_with("SEMVER_") && value.starts_with('v') => {
            log.warn(format!("{}, so it matches nobody.", unreadable()));
            return Ok(Condition::Never);
        }
        "SEMVER_EQ" => version("$semverEquals")?,
        "SEMVER_GT" => version("$semverGt")?,
        "SEMVER_GTE" => version("$semverGte")?,
        "SEMVER_LT" => version("$semverLt")?,
        "SEMVER_LTE" => version("$semverLte")?,
        _ => return Err(format!("{path}.operator is the unknown operator {}", quote(operator))),
    };
    Ok(condition.negated_if(constraint.inverted))
}
