//! The operators by name, and the literal that each takes.

use std::{cmp::Ordering, net::IpAddr, slice};

use ipnet::IpNet;

use super::{
    Instant,
    instant::TimeForms,
    leaf::{Accepts, Scalars, Test, push_folded},
    pattern,
    version::SemanticVersion,
};
use crate::{
    Problem, limits,
    util::{Json, Num, TextSet},
};

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Equals { negated: bool },
    In { negated: bool },
    Order(Accepts),
    StartsWith,
    EndsWith,
    Contains,
    Matches,
    Semver(Accepts),
    Time(Accepts),
    InCidr,
    Exists,
}

pub(super) const OPERATORS: [(&str, Operator); 21] = [
    ("$equals", Operator::Equals { negated: false }),
    ("$notEquals", Operator::Equals { negated: true }),
    ("$in", Operator::In { negated: false }),
    ("$notIn", Operator::In { negated: true }),
    ("$gt", Operator::Order(Ordering::is_gt)),
    ("$gte", Operator::Order(Ordering::is_ge)),
    ("$lt", Operator::Order(Ordering::is_lt)),
    ("$lte", Operator::Order(Ordering::is_le)),
    ("$startsWith", Operator::StartsWith),
    ("$endsWith", Operator::EndsWith),
    ("$contains", Operator::Contains),
    ("$matches", Operator::Matches),
    ("$semverEquals", Operator::Semver(Ordering::is_eq)),
    ("$semverGt", Operator::Semver(Ordering::is_gt)),
    ("$semverGte", Operator::Semver(Ordering::is_ge)),
    ("$semverLt", Operator::Semver(Ordering::is_lt)),
    ("$semverLte", Operator::Semver(Ordering::is_le)),
    ("$before", Operator::Time(Ordering::is_lt)),
    ("$after", Operator::Time(Ordering::is_gt)),
    ("$inCidr", Operator::InCidr),
    ("$exists", Operator::Exists),
];

/// What other query languages call them, where spelling alone gives no hint.
pub(super) const FOREIGN_NAMES: [(&str, &str); 4] =
    [("$ne", "$notEquals"), ("$neq", "$notEquals"), ("$nin", "$notIn"), ("$regex", "$matches")];

impl Operator {
    pub fn is_negated(self) -> bool {
        matches!(self, Self::Equals { negated: true } | Self::In { negated: true })
    }

    /// Whether `ignoreCase` works by bringing both sides to lower case.
    pub fn folds_case(self) -> bool {
        !matches!(self, Self::Matches | Self::Semver(_) | Self::Time(_) | Self::InCidr | Self::Exists)
    }

    pub fn compile(self, literal: &Json<'_>, ignore_case: bool, times: TimeForms) -> Result<Test, Problem> {
        let text = |json: &Json<'_>| match json {
            Json::Text(text) => Ok(fold(text, ignore_case)),
            other => Err(expected("a string", other)),
        };
        Ok(match (self, literal) {
            (Self::Equals { negated }, Json::List(_)) => {
                let meant = if negated { "$notIn" } else { "$in" };
                return Err(Problem::new(format!("takes one value, not a list; did you mean {meant:?}?")));
            }
            (Self::Equals { .. }, _) | (Self::In { .. }, Json::List(_)) => {
                Test::OneOf(scalars(literal, ignore_case)?)
            }
            (Self::In { .. }, _) => return Err(expected("a list", literal)),
            (Self::Order(accepts), Json::Number(number)) => Test::Number(accepts, number.into()),
            (Self::Order(accepts), Json::Text(_)) => Test::Text(accepts, text(literal)?),
            (Self::Order(_), _) => return Err(expected("a number or a string", literal)),
            (Self::StartsWith, _) => Test::StartsWith(each(literal, text)?),
            (Self::EndsWith, _) => Test::EndsWith(each(literal, text)?),
            (Self::Contains, _) => Test::Contains(each(literal, text)?),
            (Self::Matches, Json::Text(source)) => {
                Test::Matches(pattern::compile(pattern::parse(source, ignore_case)?)?)
            }
            (Self::Matches, _) => return Err(expected("a regex in a string", literal)),
            (Self::Semver(accepts), _) => {
                let version = literal.as_str().and_then(SemanticVersion::parse);
                let version = version
                    .ok_or_else(|| Problem::new("must be a version in a string, such as \"2.10.0\""))?;
                Test::Version(accepts, version.into_owned())
            }
            (Self::Time(accepts), _) => Test::Instant(accepts, Instant::from_literal(literal)?, times),
            (Self::InCidr, _) => Test::InCidr(each(literal, range)?),
            (Self::Exists, Json::Bool(wanted)) => Test::Exists(*wanted),
            (Self::Exists, _) => return Err(expected("true or false", literal)),
        })
    }
}

fn expected(wanted: &str, found: &Json<'_>) -> Problem {
    Problem::new(format!("must be {wanted}, not {}", found.kind()))
}

fn fold(text: &str, ignore_case: bool) -> Box<str> {
    if !ignore_case {
        return text.into();
    }
    let mut folded = String::new();
    push_folded(text, &mut folded);
    folded.into()
}

/// Reads a literal that is one item or a list of them.
fn each<T>(
    literal: &Json<'_>,
    mut read: impl FnMut(&Json<'_>) -> Result<T, Problem>,
) -> Result<Box<[T]>, Problem> {
    let Json::List(items) = literal else { return slice::from_ref(literal).iter().map(read).collect() };
    if items.len() > limits::LIST_ITEMS {
        return Err(Problem::too_many("items", items.len(), limits::LIST_ITEMS));
    }
    items
        .iter()
        .enumerate()
        .map(|(index, item)| read(item).map_err(|problem| problem.under_item("", index)))
        .collect()
}

fn scalars(literal: &Json<'_>, ignore_case: bool) -> Result<Scalars, Problem> {
    let (mut texts, mut numbers, mut booleans) = (Vec::new(), Vec::new(), Vec::new());
    each(literal, |item| {
        match item {
            Json::Text(text) => texts.push(fold(text, ignore_case)),
            Json::Number(number) => numbers.push(Num::from(number)),
            Json::Bool(truth) if booleans.contains(truth) => {}
            Json::Bool(truth) => booleans.push(*truth),
            Json::Null => {
                return Err(Problem::new("null never matches; use \"$exists\": false for a missing field"));
            }
            other => return Err(expected("a string, a number or a boolean", other)),
        }
        Ok(())
    })?;
    numbers.sort_unstable_by(|left, right| left.compare(*right));
    Ok(Scalars { texts: TextSet::new(&texts), numbers: numbers.into(), booleans: booleans.into() })
}

fn range(literal: &Json<'_>) -> Result<IpNet, Problem> {
    let parse = |text: &str| text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
    literal
        .as_str()
        .and_then(parse)
        .ok_or_else(|| Problem::new("must be an IP address or a range, such as \"192.0.2.0/24\""))
}
