//! Finds which element of an edited list each element was before.

use std::collections::{BTreeMap, VecDeque};

use burgee_engine::{digest, same_value};
use serde_json::Value;
use twox_hash::XxHash64;

use super::syntax::{WrittenCondition, WrittenRule};

/// Elements with the same likeness are taken for the same one. `None` is like no other.
pub type Likeness = fn(&Value) -> Option<u64>;

pub struct Pairing {
    /// For each new element, its old index, unless it was added.
    pub origins: Vec<Option<usize>>,
    /// The old indices of those that are gone.
    pub removed: Vec<usize>,
}

/// Equal values have equal fingerprints, however their numbers are spelt and their members ordered.
pub fn fingerprint(value: &Value) -> u64 {
    match value {
        Value::String(text) => digest(1, text),
        // A float is displayed without a needless ".0".
        Value::Number(number) if number.is_f64() => {
            digest(2, &number.as_f64().unwrap_or_default().to_string())
        }
        Value::Array(items) => items.iter().map(fingerprint).fold(3, combined),
        Value::Object(members) => {
            members.iter().map(|(name, member)| digest(fingerprint(member), name)).fold(4, u64::wrapping_add)
        }
        other => digest(2, &other.to_string()),
    }
}

pub fn combined(first: u64, second: u64) -> u64 {
    XxHash64::oneshot(first, &second.to_le_bytes())
}

pub const SAME_CONTENT: Likeness = |element| Some(fingerprint(element));

pub fn same_member(element: &Value, name: &str) -> Option<u64> {
    element.get(name).map(fingerprint)
}

/// Tries each likeness in turn on the elements that are still single.
pub fn pair(old: &[Value], new: &[Value], likenesses: &[Likeness]) -> Pairing {
    let mut origins = vec![None; new.len()];
    // The unchanged ends go first, so that of two equal elements the right one is taken as removed.
    let is_same = |(old, new): &(&Value, &Value)| same_value(old, new);
    let head = old.iter().zip(new).take_while(is_same).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(is_same).count();
    let (old_end, new_end) = (old.len() - tail, new.len() - tail);
    for (from, to) in (0..head).chain(old_end..old.len()).zip((0..head).chain(new_end..new.len())) {
        origins[to] = Some(from);
    }
    let mut removed: Vec<usize> = (head..old_end).collect();
    for likeness in likenesses {
        if removed.is_empty() {
            break;
        }
        let mut waiting = BTreeMap::<Option<u64>, VecDeque<usize>>::new();
        for from in removed {
            waiting.entry(likeness(&old[from])).or_default().push_back(from);
        }
        for (origin, element) in origins.iter_mut().zip(new).filter(|(origin, _)| origin.is_none()) {
            *origin = likeness(element).and_then(|like| waiting.get_mut(&Some(like))?.pop_front());
        }
        removed = waiting.into_values().flatten().collect();
        removed.sort_unstable();
    }
    Pairing { origins, removed }
}

pub fn pair_rules(old: &[Value], new: &[Value]) -> Pairing {
    let likenesses: [Likeness; 5] = [
        |rule| same_member(rule, "id"),
        SAME_CONTENT,
        |rule| same_member(rule, "description").filter(|_| rule["description"] != ""),
        |rule| Some(fingerprint(&rule["if"])),
        |rule| first_subject(&rule["if"]),
    ];
    let mut pairing = pair(old, new, &likenesses);
    // What is left is one rule if it has kept its place, unless the two are plainly named as different rules.
    for (rule, origin) in WrittenRule::all(new).into_iter().zip(&mut pairing.origins) {
        let Ok(position) = pairing.removed.binary_search(&rule.index) else { continue };
        let both_have = |name: &&str| rule.json.get(name).is_some() && old[rule.index].get(name).is_some();
        if origin.is_none() && !["id", "description"].iter().any(both_have) {
            *origin = Some(pairing.removed.remove(position));
        }
    }
    pairing
}

/// The first field or segment that a condition tests.
pub fn first_subject(condition: &Value) -> Option<u64> {
    match WrittenCondition::of(condition) {
        WrittenCondition::Group(_, parts) => first_subject(parts.first()?),
        WrittenCondition::Not(inner) => first_subject(inner),
        WrittenCondition::Segment(_) => Some(fingerprint(condition)),
        WrittenCondition::Leaf(leaf) => Some(fingerprint(leaf.field)),
        WrittenCondition::Unknown => None,
    }
}

impl Pairing {
    /// For each new element, whether it was moved. The most that are still in order count as unmoved, and
    /// among them is every element that has kept its index.
    pub fn moves(&self) -> Vec<bool> {
        #[derive(Clone, Copy, Default)]
        struct Chain {
            weight: usize,
            previous: Option<usize>,
        }
        let mut chains = vec![Chain::default(); self.origins.len()];
        let heaviest_below = |chains: &[Chain], limit: usize| {
            let candidates =
                (0..chains.len()).filter(|&at| self.origins[at].is_some_and(|from| from < limit));
            candidates.max_by_key(|&at| chains[at].weight)
        };
        for (index, origin) in self.origins.iter().enumerate() {
            let Some(origin) = *origin else { continue };
            let previous = heaviest_below(&chains[..index], origin);
            let own = if origin == index { self.origins.len() + 1 } else { 1 };
            chains[index] = Chain { weight: own + previous.map_or(0, |at| chains[at].weight), previous };
        }
        let mut moves: Vec<bool> = self.origins.iter().map(Option::is_some).collect();
        for unmoved in std::iter::successors(heaviest_below(&chains, usize::MAX), |&at| chains[at].previous) {
            moves[unmoved] = false;
        }
        moves
    }
}
