//! Whom conditions and rules take, as far as their form alone shows. Where in doubt, they take some people.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::summary::{
    pairing::{combined, fingerprint},
    syntax::{Joiner, WrittenCondition, WrittenLeaf, WrittenRule},
};

/// A rule is compared with this many before it, besides one that takes everyone.
const COMPARED_RULES: usize = 50;
/// An `$and` with more parts than this is compared as a whole.
const COMPARED_PARTS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breadth {
    Nobody,
    SomePeople,
    /// Any value will do, as long as the context has one.
    AlmostEveryone,
    Everyone,
}

impl Breadth {
    pub fn of_rule(rule: WrittenRule<'_>) -> Self {
        rule.condition().map_or(Self::Everyone, Self::of)
    }

    fn of(condition: &Value) -> Self {
        match WrittenCondition::of(condition) {
            WrittenCondition::Group(Joiner::And, parts) if has_opposites(parts) => Self::Nobody,
            WrittenCondition::Group(Joiner::Or, parts) if has_opposites(parts) => Self::Everyone,
            WrittenCondition::Group(Joiner::And, parts) => {
                parts.iter().map(Self::of).min().unwrap_or(Self::Everyone)
            }
            WrittenCondition::Group(Joiner::Or, parts) => {
                let widest = parts.iter().map(Self::of).max().unwrap_or(Self::Nobody);
                if excludes_in_turn(parts) { widest.max(Self::AlmostEveryone) } else { widest }
            }
            WrittenCondition::Not(inner) => match Self::of(inner) {
                Self::Nobody => Self::Everyone,
                Self::Everyone => Self::Nobody,
                _ => Self::SomePeople,
            },
            WrittenCondition::Leaf(leaf) => Self::of_leaf(leaf),
            WrittenCondition::Segment(_) | WrittenCondition::Unknown => Self::SomePeople,
        }
    }

    fn of_leaf(leaf: WrittenLeaf<'_>) -> Self {
        match leaf.operator {
            "$notIn" if leaf.values().is_empty() => Self::AlmostEveryone,
            _ if leaf.values().is_empty() => Self::Nobody,
            "$startsWith" | "$endsWith" | "$contains" if leaf.values().iter().any(|part| part == "") => {
                Self::AlmostEveryone
            }
            "$matches" if leaf.literal == ".*" || leaf.literal == "^.*$" => Self::AlmostEveryone,
            _ => Self::SomePeople,
        }
    }
}

/// Whether one part holds exactly when another does not.
fn has_opposites(parts: &[Value]) -> bool {
    let opposite = |part: &Value| match WrittenCondition::of(part) {
        WrittenCondition::Not(inner) => Some(fingerprint(inner)),
        WrittenCondition::Leaf(leaf) if leaf.operator == "$exists" && leaf.literal == false => {
            Some(fingerprint(&serde_json::json!({ "field": leaf.field, "$exists": true })))
        }
        _ => None,
    };
    let opposites: BTreeSet<u64> = parts.iter().filter_map(opposite).collect();
    !opposites.is_empty() && parts.iter().any(|part| opposites.contains(&fingerprint(part)))
}

/// "plan is not free, or plan is not trial", where "and" was meant.
fn excludes_in_turn(alternatives: &[Value]) -> bool {
    let excludes = |part: &&Value| {
        WrittenLeaf::of(part)
            .is_some_and(|leaf| leaf.list_operator() == "$notIn" && leaf.options().is_empty())
    };
    let terms: Vec<_> = alternatives.iter().filter(excludes).take(COMPARED_PARTS).map(Term::of).collect();
    terms.iter().enumerate().any(|(index, term)| {
        terms[..index].iter().any(|other| other.test == term.test && other.values.is_disjoint(&term.values))
    })
}

/// One thing that a rule requires, by fingerprints.
struct Term {
    /// For a leaf with a list, all but the list.
    test: u64,
    values: BTreeSet<u64>,
    excludes_values: bool,
}

impl Term {
    fn of(condition: &Value) -> Self {
        let Some(leaf) = WrittenLeaf::of(condition) else {
            return Self { test: fingerprint(condition), values: BTreeSet::new(), excludes_values: false };
        };
        let test = fingerprint(&serde_json::json!([leaf.list_operator(), leaf.options()]));
        Self {
            test: combined(test, fingerprint(leaf.field)),
            values: leaf.values().iter().map(fingerprint).collect(),
            excludes_values: leaf.list_operator() == "$notIn",
        }
    }

    fn implies(&self, other: &Self) -> bool {
        let (fewer, more) = if self.excludes_values { (other, self) } else { (self, other) };
        self.test == other.test && fewer.values.is_subset(&more.values)
    }
}

/// Why nobody gets as far as a rule.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obstacle {
    /// The rule with this index takes everyone.
    CatchAll(usize),
    /// The rule with this index takes all whom this one matches.
    WiderRule(usize),
    /// The rule with this index has a share of the same buckets that is at least as large.
    SameShare(usize),
}

/// Whether it passes over some people because they lack the field that its split's hash reads.
fn needs_a_field(rule: WrittenRule<'_>) -> bool {
    let hash = &rule.json["splitHash"];
    rule.json.get("split").is_some() && hash.get("by").is_some() && hash.get("fallbackBucket").is_none()
}

/// The first rule that takes everyone who reaches it. A split takes everyone who has a key.
pub fn catch_all<'a>(rules: &[WrittenRule<'a>]) -> Option<WrittenRule<'a>> {
    rules.iter().copied().find(|&rule| {
        rule.is_enabled()
            && rule.has_whole_share()
            && !needs_a_field(rule)
            && Breadth::of_rule(rule) == Breadth::Everyone
    })
}

/// For each rule. One that is disabled has none.
pub fn obstacles(rules: &[WrittenRule<'_>]) -> Vec<Option<Obstacle>> {
    if rules.len() < 2 {
        return vec![None; rules.len()];
    }
    let terms_of = |rule: &WrittenRule<'_>| match rule.condition().map(WrittenCondition::of) {
        Some(WrittenCondition::Group(Joiner::And, parts)) if parts.len() <= COMPARED_PARTS => {
            parts.iter().map(Term::of).collect()
        }
        _ => rule.condition().into_iter().map(Term::of).collect(),
    };
    let (catch_all, terms) = (catch_all(rules), rules.iter().map(terms_of).collect::<Vec<Vec<Term>>>());
    let obstacle = |rule: WrittenRule<'_>| {
        if let Some(earlier) = catch_all.filter(|earlier| earlier.index < rule.index) {
            return Some(Obstacle::CatchAll(earlier.index));
        }
        let is_wider = |earlier: &&WrittenRule<'_>| {
            terms[earlier.index]
                .iter()
                .all(|wide| terms[rule.index].iter().any(|narrow| narrow.implies(wide)))
        };
        let earlier = &rules[rule.index.saturating_sub(COMPARED_RULES)..rule.index];
        earlier.iter().filter(is_wider).find_map(|&earlier| obstacle_from(earlier, rule))
    };
    rules.iter().map(|&rule| if rule.is_enabled() { obstacle(rule) } else { None }).collect()
}

/// `earlier` matches all whom `later` matches.
fn obstacle_from(earlier: WrittenRule<'_>, later: WrittenRule<'_>) -> Option<Obstacle> {
    if !earlier.is_enabled() || needs_a_field(earlier) {
        return None;
    }
    if earlier.has_whole_share() {
        return Some(Obstacle::WiderRule(earlier.index));
    }
    let same_buckets =
        ["bucketBy", "shareHash"].iter().all(|member| earlier.json[member] == later.json[member]);
    let (taken, wanted) = (earlier.fixed_share()?, later.fixed_share()?);
    (same_buckets && 0.0 < wanted && wanted <= taken).then_some(Obstacle::SameShare(earlier.index))
}
