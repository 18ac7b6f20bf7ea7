//! A compiled leaf, and how it judges a value.

use std::{cmp::Ordering, fmt::Write, net::IpAddr};

use ipnet::IpNet;
use regex_automata::meta::Regex;
use serde::Serialize;

use super::{Instant, Seen, instant::TimeForms, version::SemanticVersion};
use crate::util::{Num, TextSet};

/// Why a leaf did not match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Mismatch {
    /// The field is absent or `null`.
    Missing,
    /// The operator and its literal cannot match a value of this JSON type.
    WrongType,
    /// The string is not the number, version, instant or address that the operator needs.
    WrongSyntax,
    /// The value was compared, and the operator does not hold.
    NotSatisfied,
}

type LeafResult = Result<(), Mismatch>;

#[derive(Debug)]
pub struct Leaf {
    pub field: usize,
    /// As written, such as `$in`.
    pub operator: &'static str,
    pub(super) test: Test,
    pub(super) negated: bool,
    pub(super) convert: Option<Convert>,
    /// The literals are in lower case, and the value must be brought to it.
    pub(super) fold_case: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Convert {
    ToNumber,
    ToText,
}

/// Whether the value's order against the literal satisfies an operator.
pub(super) type Accepts = fn(Ordering) -> bool;

#[derive(Debug)]
pub(super) enum Test {
    Exists(bool),
    OneOf(Scalars),
    Number(Accepts, Num),
    Text(Accepts, Box<str>),
    StartsWith(Box<[Box<str>]>),
    EndsWith(Box<[Box<str>]>),
    Contains(Box<[Box<str>]>),
    Matches(Regex),
    Version(Accepts, SemanticVersion<Box<str>>),
    Instant(Accepts, Instant, TimeForms),
    InCidr(Box<[IpNet]>),
}

#[derive(Debug)]
pub(super) struct Scalars {
    pub texts: TextSet,
    /// Sorted.
    pub numbers: Box<[Num]>,
    pub booleans: Box<[bool]>,
}

impl Leaf {
    /// Whether [`Self::judge`] passes. The commonest case, plain text against a list, takes no call.
    #[inline]
    pub fn matches(&self, seen: Seen<'_>, scratch: &mut String) -> bool {
        match (&self.test, seen) {
            (Test::OneOf(scalars), Seen::Text(text)) if self.convert.is_none() && !self.fold_case => {
                scalars.texts.contains(text) != self.negated
            }
            _ => self.judge(seen, scratch).is_ok(),
        }
    }

    /// `scratch` holds converted text, so that a request allocates for it once.
    #[inline(never)]
    pub fn judge(&self, seen: Seen<'_>, scratch: &mut String) -> LeafResult {
        let verdict = match (&self.test, seen) {
            (Test::Exists(wanted), Seen::Missing) if !wanted => return Ok(()),
            (_, Seen::Missing) => return Err(Mismatch::Missing),
            (Test::Exists(wanted), _) => return holds(*wanted),
            (_, Seen::List(items)) => {
                // Of the elements' failures, the one that came nearest to a match says most.
                let mut nearest = None;
                for item in items {
                    match self.judge_one(item.into(), scratch) {
                        Ok(()) => return holds(!self.negated),
                        Err(mismatch) => nearest = nearest.max(Some(mismatch)),
                    }
                }
                Err(nearest.unwrap_or(Mismatch::NotSatisfied))
            }
            _ => self.judge_one(seen, scratch),
        };
        if self.negated { holds(verdict.is_err()) } else { verdict }
    }

    #[inline]
    fn judge_one(&self, seen: Seen<'_>, scratch: &mut String) -> LeafResult {
        match (seen, self.convert) {
            (Seen::Text(text), Some(Convert::ToNumber)) => {
                self.test.on_number(Num::parse(text).ok_or(Mismatch::WrongSyntax)?)
            }
            (Seen::Text(text), _) if self.fold_case => {
                scratch.clear();
                push_folded(text, scratch);
                self.test.on_text(scratch)
            }
            (Seen::Text(text), _) => self.test.on_text(text),
            (Seen::Number(number), Some(Convert::ToText)) => {
                scratch.clear();
                _ = write!(scratch, "{number}");
                self.test.on_text(scratch)
            }
            (Seen::Number(number), _) => self.test.on_number(number),
            (Seen::Bool(truth), Some(Convert::ToText)) => {
                self.test.on_text(if truth { "true" } else { "false" })
            }
            (Seen::Bool(truth), None) => self.test.on_bool(truth),
            _ => Err(Mismatch::WrongType),
        }
    }

    /// For a leaf on `$now`: whether it holds at that time.
    pub fn holds_at(&self, now_ms: i64) -> bool {
        self.judge(Seen::Number(Num::Int(now_ms.into())), &mut String::new()).is_ok()
    }

    /// For a leaf on `$now`: the first millisecond at which it no longer gives its earlier answer.
    pub fn flips_at(&self) -> Option<i64> {
        let literal = match self.test {
            Test::Instant(_, instant, _) => instant.to_ms(),
            Test::Number(_, number) => Instant::from_ms(number).to_ms(),
            _ => return None,
        };
        let flips = |&ms: &i64| self.holds_at(ms) != self.holds_at(ms.saturating_sub(1));
        [literal, literal.saturating_add(1)].into_iter().find(flips)
    }
}

impl Test {
    #[inline]
    fn on_text(&self, text: &str) -> LeafResult {
        holds(match self {
            Self::OneOf(scalars) if !scalars.texts.is_empty() => scalars.texts.contains(text),
            Self::Text(accepts, literal) => accepts(text.cmp(literal)),
            Self::StartsWith(parts) => parts.iter().any(|part| text.starts_with(&**part)),
            Self::EndsWith(parts) => parts.iter().any(|part| text.ends_with(&**part)),
            Self::Contains(parts) => parts.iter().any(|part| text.contains(&**part)),
            Self::Matches(regex) => regex.is_match(text),
            Self::Version(accepts, literal) => {
                accepts(SemanticVersion::parse(text).ok_or(Mismatch::WrongSyntax)?.compare(literal))
            }
            Self::Instant(accepts, literal, forms) => {
                accepts(Instant::from_context(text, *forms).ok_or(Mismatch::WrongSyntax)?.cmp(literal))
            }
            Self::InCidr(ranges) => {
                let address: IpAddr = text.parse().map_err(|_| Mismatch::WrongSyntax)?;
                // A dual-stack server reports an IPv4 client as ::ffff:a.b.c.d.
                let unmapped = address.to_canonical();
                ranges.iter().any(|range| range.contains(&address) || range.contains(&unmapped))
            }
            Self::OneOf(_) | Self::Number(..) | Self::Exists(_) => return Err(Mismatch::WrongType),
        })
    }

    fn on_number(&self, number: Num) -> LeafResult {
        holds(match self {
            Self::OneOf(scalars) if !scalars.numbers.is_empty() => {
                scalars.numbers.binary_search_by(|member| member.compare(number)).is_ok()
            }
            Self::Number(accepts, literal) => accepts(number.compare(*literal)),
            Self::Instant(accepts, literal, _) => accepts(Instant::from_ms(number).cmp(literal)),
            _ => return Err(Mismatch::WrongType),
        })
    }

    fn on_bool(&self, truth: bool) -> LeafResult {
        match self {
            Self::OneOf(scalars) if !scalars.booleans.is_empty() => holds(scalars.booleans.contains(&truth)),
            _ => Err(Mismatch::WrongType),
        }
    }
}

#[inline]
fn holds(satisfied: bool) -> LeafResult {
    if satisfied { Ok(()) } else { Err(Mismatch::NotSatisfied) }
}

/// Appends `text` in lower case. Greek's two small sigmas become one, so that where a word ends
/// does not matter.
pub(super) fn push_folded(text: &str, out: &mut String) {
    if text.is_ascii() {
        out.push_str(text);
        out.make_ascii_lowercase();
    } else {
        out.extend(text.chars().flat_map(char::to_lowercase).map(|c| if c == 'ς' { 'σ' } else { c }));
    }
}
