//! How a rule's condition changed, down to the leaf. Each edit reads on from "Rule 2: ".

use std::{collections::BTreeSet, slice};

use burgee_engine::same_value;
use serde_json::Value;

use super::{
    conditions::{clause, opening, operand, options},
    pairing::{Likeness, SAME_CONTENT, fingerprint, first_subject, pair},
    syntax::{Joiner, WrittenCondition, WrittenLeaf, field_name},
    text,
    words::{Words, added, instead, removed, tensed, words},
};

/// What a part means for the whole condition, which decides what can truly be said of an edit to it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bearing {
    Whole,
    /// Nobody matches without it.
    Required,
    /// Whoever meets it is nearer to a match.
    Alternative,
    /// It is inside a `$not`.
    Negated,
}

impl Bearing {
    fn is_required(self) -> bool {
        matches!(self, Self::Whole | Self::Required)
    }

    fn of_parts(self, joiner: Joiner) -> Self {
        match (self, joiner) {
            (Self::Negated, _) => Self::Negated,
            (Self::Whole | Self::Required, Joiner::And) => Self::Required,
            _ => Self::Alternative,
        }
    }
}

pub fn edits(old: Option<&Value>, new: Option<&Value>) -> Vec<Words> {
    match (old, new) {
        (None, None) => Vec::new(),
        (None, Some(new)) => {
            vec![words![tensed("now applies only when ", "would apply only when "), added(clause(new))]]
        }
        (Some(old), None) => {
            vec![words![
                tensed("now matches ", "would match "),
                added("everyone"),
                ", and not only when ",
                removed(clause(old))
            ]]
        }
        (Some(old), Some(new)) => edits_within(old, new, Bearing::Whole),
    }
}

fn edits_within(old: &Value, new: &Value, bearing: Bearing) -> Vec<Words> {
    if same_value(old, new) {
        return Vec::new();
    }
    let edits = match (WrittenCondition::of(old), WrittenCondition::of(new)) {
        (WrittenCondition::Leaf(from), WrittenCondition::Leaf(to)) => leaf_edits(from, to, bearing),
        (WrittenCondition::Not(from), WrittenCondition::Not(to)) => {
            Some(edits_within(from, to, Bearing::Negated))
        }
        _ => group_edits(old, new, bearing),
    };
    edits.unwrap_or_else(|| {
        let whether = |condition| format!("whether {}", clause(condition));
        vec![words![tensed("now checks ", "would check "), instead(whether(new), whether(old))]]
    })
}

/// `None` if the two have too little in common to be told part by part.
fn group_edits(old: &Value, new: &Value, bearing: Bearing) -> Option<Vec<Words>> {
    let (alone_before, alone_after) = (slice::from_ref(old), slice::from_ref(new));
    let (joiner, old_parts, new_parts) = match (WrittenCondition::of(old), WrittenCondition::of(new)) {
        (WrittenCondition::Group(was, from), WrittenCondition::Group(is, to)) if was == is => (is, from, to),
        (WrittenCondition::Group(_, from), WrittenCondition::Group(is, to)) if same_parts(from, to) => {
            return Some(vec![joiner_edit(is, to.len(), bearing)]);
        }
        (WrittenCondition::Group(was, from), _) if from.iter().any(|part| same_value(part, new)) => {
            (was, from, alone_after)
        }
        (_, WrittenCondition::Group(is, to)) => (is, alone_before, to),
        (WrittenCondition::Group(was, from), _) => (was, from, alone_after),
        _ => return None,
    };
    let likenesses: [Likeness; 3] = [SAME_CONTENT, same_test, first_subject];
    let pairing = pair(old_parts, new_parts, &likenesses);
    if pairing.removed.len() == old_parts.len() {
        return None;
    }
    let (gains, loses) = match joiner {
        Joiner::And if bearing.is_required() => (
            tensed("now also requires that ", "would also require that "),
            tensed("no longer requires that ", "would no longer require that "),
        ),
        Joiner::Or if bearing == Bearing::Whole => (
            tensed("now also matches when ", "would also match when "),
            tensed("no longer matches just because ", "would no longer match just because "),
        ),
        _ => (
            tensed(
                "one group of conditions now also checks whether ",
                "one group of conditions would also check whether ",
            ),
            tensed(
                "one group of conditions no longer checks whether ",
                "one group of conditions would no longer check whether ",
            ),
        ),
    };
    let mut edits = Vec::new();
    for (part, origin) in new_parts.iter().zip(pairing.origins) {
        match origin {
            Some(from) => edits.extend(edits_within(&old_parts[from], part, bearing.of_parts(joiner))),
            None => edits.push(words![gains.clone(), added(clause(part))]),
        }
    }
    for gone in pairing.removed.into_iter().map(|from| &old_parts[from]) {
        let has_twin = new_parts.iter().any(|part| same_value(part, gone));
        let opening = if has_twin {
            tensed("no longer checks twice whether ", "would no longer check twice whether ")
        } else {
            loses.clone()
        };
        edits.push(words![opening, removed(clause(gone))]);
    }
    if edits.is_empty() {
        edits.push(words!["its conditions ", tensed("are", "would be"), " rearranged, and mean the same"]);
    }
    Some(edits)
}

fn same_test(condition: &Value) -> Option<u64> {
    let leaf = WrittenLeaf::of(condition)?;
    Some(fingerprint(&Value::Array(vec![leaf.field.clone(), leaf.list_operator().into()])))
}

fn same_parts(old: &[Value], new: &[Value]) -> bool {
    old.len() == new.len() && old.len() > 1 && pair(old, new, &[SAME_CONTENT]).removed.is_empty()
}

fn joiner_edit(joiner: Joiner, parts: usize, bearing: Bearing) -> Words {
    let (new, old) = if joiner == Joiner::And { ("all", "any one") } else { ("any one", "all") };
    let subject = if bearing == Bearing::Whole { "" } else { "one group " };
    words![
        subject,
        tensed("now needs ", "would need "),
        instead(new, old),
        " of its ",
        text::counted(parts, "condition")
    ]
}

/// `None` unless only the literal differs.
fn leaf_edits(old: WrittenLeaf<'_>, new: WrittenLeaf<'_>, bearing: Bearing) -> Option<Vec<Words>> {
    if old.field != new.field || old.list_operator() != new.list_operator() || old.options() != new.options()
    {
        return None;
    }
    let (gained, lost) = (values_only_in(new, old), values_only_in(old, new));
    if gained.is_empty() && lost.is_empty() {
        return Some(vec![words![
            "its condition on ",
            field_name(new.field),
            tensed(" is", " would be"),
            " rewritten with the same values"
        ]]);
    }
    let is_list = matches!(
        new.list_operator(),
        "$in" | "$notIn" | "$startsWith" | "$endsWith" | "$contains" | "$inCidr"
    );
    let is_swap = old.values().len() == 1 && new.values().len() == 1;
    if !is_list || is_swap {
        let edit = words![
            tensed("now checks whether ", "would check whether "),
            opening(new),
            " ",
            instead(operand(new), operand(old)),
            options(new)
        ];
        return Some(vec![edit]);
    }
    let gains = (!gained.is_empty()).then(|| list_edit(new, &gained, true, bearing));
    let losses = (!lost.is_empty()).then(|| list_edit(new, &lost, false, bearing));
    Some(gains.into_iter().chain(losses).collect())
}

fn values_only_in<'a>(leaf: WrittenLeaf<'a>, other: WrittenLeaf<'_>) -> Vec<&'a Value> {
    let ignores_case = leaf.option("ignoreCase") == true && leaf.operator != "$matches";
    let identity = |value: &Value| match value {
        Value::String(text) if ignores_case => fingerprint(&text.to_lowercase().into()),
        other => fingerprint(other),
    };
    let mut seen: BTreeSet<u64> = other.values().iter().map(identity).collect();
    leaf.values().iter().filter(|value| seen.insert(identity(value))).collect()
}

fn list_edit(leaf: WrittenLeaf<'_>, values: &[&Value], are_added: bool, bearing: Bearing) -> Words {
    let field = field_name(leaf.field);
    let shown = |conjunction| {
        let list = text::listed(values.iter().copied().map(text::literal), conjunction);
        if are_added { added(list) } else { removed(list) }
    };
    let widens = are_added != (leaf.list_operator() == "$notIn");
    let verb = match leaf.list_operator() {
        "$in" | "$notIn" => "be",
        "$startsWith" => "start with",
        "$endsWith" => "end with",
        "$contains" => "contain",
        _ => "be an address in",
    };
    if widens && bearing != Bearing::Negated {
        return words![field, tensed(" may now also ", " could then also "), verb, " ", shown("or")];
    }
    // Another alternative, or a shorter prefix or wider range that stays, may still admit the value.
    if !widens && bearing.is_required() && verb == "be" {
        return words![field, tensed(" may no longer be ", " could no longer be "), shown("or")];
    }
    let edit = if are_added {
        tensed(" now also lists ", " would also list ")
    } else {
        tensed(" no longer lists ", " would no longer list ")
    };
    words!["its condition on ", field, edit, shown("or")]
}
