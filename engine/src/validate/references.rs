//! Checks what the flags and segments of one environment say about each other.

use serde_json::Value;

use super::{refuse_any, value::check_type};
use crate::{
    FlagState, Key, Packed, Problem, Rules, ValueType, limits,
    problem::{closest, quote},
    util::{Map, graph},
};

/// The most keys named in a cycle's message.
const KEYS_SHOWN: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct FlagNode<'a> {
    pub key: &'a Key,
    pub value_type: ValueType,
    pub state: &'a FlagState,
}

#[derive(Clone, Copy, Debug)]
pub struct SegmentNode<'a> {
    pub key: &'a Key,
    pub rules: &'a Rules,
}

/// The flag or segment that a problem's path starts from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Owner {
    Flag(Key),
    Segment(Key),
}

/// The different segment keys in `rules`, sorted. Whatever is invalid is passed over.
pub fn segments_used(rules: &Rules) -> Vec<String> {
    let mut keys: Vec<_> = mentions(rules).into_iter().map(|(key, _)| key).collect();
    keys.sort_unstable();
    keys.dedup();
    keys
}

/// Refuses unknown keys, prerequisite values of the wrong type, cycles and long chains. The
/// arguments must hold everything that any of them refers to.
pub fn check_references(
    flags: &[FlagNode<'_>],
    segments: &[SegmentNode<'_>],
) -> Result<(), Vec<(Owner, Problem)>> {
    let flag_keys = Keys::new("flag", flags.iter().map(|flag| flag.key));
    let segment_keys = Keys::new("segment", segments.iter().map(|segment| segment.key));

    let flag_links: Vec<Vec<Link>> = (flags.iter())
        .map(|flag| {
            let listed = flag.state.prerequisites.iter().enumerate();
            listed
                .map(|(index, needed)| (needed.key.to_string(), format!("prerequisites[{index}].key")))
                .collect()
        })
        .collect();
    let segment_links: Vec<_> = segments.iter().map(|segment| mentions(segment.rules)).collect();

    let of_flags = flags.iter().zip(&flag_links).enumerate().flat_map(|(index, (flag, links))| {
        let unknown_flags = links.iter().filter_map(|link| flag_keys.refuse_unknown(link));
        let unknown_segments =
            mentions(&flag.state.rules).into_iter().filter_map(|link| segment_keys.refuse_unknown(&link));
        unknown_flags
            .chain(mistyped(flag, flags, &flag_keys))
            .chain(unknown_segments)
            .map(move |problem| (index, problem))
    });
    let of_flags = of_flags.chain(flag_keys.chain_problems(&flag_links, limits::PREREQUISITE_DEPTH));

    let of_segments = segment_links.iter().enumerate().flat_map(|(index, links)| {
        links.iter().filter_map(|link| segment_keys.refuse_unknown(link)).map(move |problem| (index, problem))
    });
    let of_segments = of_segments.chain(segment_keys.chain_problems(&segment_links, limits::SEGMENT_DEPTH));

    let of_flags = of_flags.map(|(index, problem)| (Owner::Flag(flags[index].key.clone()), problem));
    refuse_any(
        of_flags.chain(
            of_segments.map(|(index, problem)| (Owner::Segment(segments[index].key.clone()), problem)),
        ),
    )
}

/// A key that is referred to, and the path of the reference.
type Link = (String, String);

fn mentions(rules: &Rules) -> Vec<Link> {
    let mut links = Vec::new();
    let rules = if rules.may_use("$segment") { rules.unpack() } else { Vec::new() };
    for (index, rule) in rules.iter().enumerate() {
        collect_mentions(&rule["if"], &mut vec![("rules", Some(index)), ("if", None)], &mut links);
    }
    links
}

fn collect_mentions<'a>(
    condition: &'a Value,
    path: &mut Vec<(&'a str, Option<usize>)>,
    links: &mut Vec<Link>,
) {
    // The path starts with two steps, for a condition of depth one.
    let Some(members) = condition.as_object().filter(|_| path.len() <= limits::CONDITION_DEPTH + 1) else {
        return;
    };
    for (name, inner) in members {
        let mut descend = |part, index| {
            path.push((name, index));
            collect_mentions(part, path, links);
            path.pop();
        };
        match (name.as_str(), inner) {
            ("$and" | "$or", Value::Array(parts)) => {
                parts.iter().enumerate().for_each(|(index, part)| descend(part, Some(index)));
            }
            ("$not", _) => descend(inner, None),
            ("$segment", Value::String(key)) => {
                let steps = path.iter().map(|(name, index)| {
                    index.map_or_else(|| format!("{name}."), |i| format!("{name}[{i}]."))
                });
                links.push((key.clone(), steps.chain([name.clone()]).collect()));
            }
            _ => {}
        }
    }
}

fn mistyped(flag: &FlagNode<'_>, flags: &[FlagNode<'_>], keys: &Keys<'_>) -> impl Iterator<Item = Problem> {
    flag.state.prerequisites.iter().enumerate().filter_map(|(index, needed)| {
        let value_type = flags[*keys.indexes.get(needed.key.as_str())?].value_type;
        let mismatch =
            check_type(value_type, &needed.value.as_ref().map_or(Value::Bool(true), Packed::unpack)).err()?;
        let advice =
            if needed.value.is_some() { &mismatch.message } else { "must be given; it defaults to true" };
        let message = format!("{} is a {value_type} flag, so this {advice}", quote(&needed.key));
        Some(Problem::new(message).under("value").under_item("prerequisites", index))
    })
}

/// The keys of all flags, or of all segments.
struct Keys<'a> {
    noun: &'static str,
    names: Vec<&'a str>,
    indexes: Map<&'a str, usize>,
}

impl<'a> Keys<'a> {
    fn new(noun: &'static str, keys: impl Iterator<Item = &'a Key>) -> Self {
        let keys: Vec<&str> = keys.map(Key::as_str).collect();
        Self { noun, indexes: keys.iter().copied().zip(0..).collect(), names: keys }
    }

    fn refuse_unknown(&self, (key, path): &Link) -> Option<Problem> {
        if self.indexes.contains_key(key.as_str()) {
            return None;
        }
        // Spelling distance is slow, so only a bounded number of keys of about this length are tried.
        let similar =
            self.names.iter().copied().filter(|other| other.len().abs_diff(key.len()) <= 2).take(500);
        let advice = closest(key, similar)
            .map_or("create it first".into(), |meant| format!("did you mean {meant:?}?"));
        Some(Problem::new(format!("unknown {} {}; {advice}", self.noun, quote(key))).under(path))
    }

    /// Each cycle, and each chain at the link that takes it past `limit`.
    fn chain_problems(&self, links: &[Vec<Link>], limit: usize) -> Vec<(usize, Problem)> {
        let target = |(key, _): &Link| self.indexes.get(key.as_str()).copied();
        let needs: Vec<Vec<usize>> =
            links.iter().map(|links| links.iter().filter_map(target).collect()).collect();
        let depths = graph::depths(&needs);
        let blame = |node: usize, leads_to: &dyn Fn(usize) -> bool, message: String| {
            let (_, path) = links[node].iter().find(|link| target(link).is_some_and(leads_to))?;
            Some((node, Problem::new(message).under(path)))
        };
        let cycles = graph::cycles(&needs, &depths).into_iter().filter_map(|cycle| {
            let (first, next) = (*cycle.first()?, *cycle.get(1 % cycle.len())?);
            let mut names: Vec<&str> = cycle.iter().take(KEYS_SHOWN).map(|&node| self.names[node]).collect();
            names.extend((cycle.len() > KEYS_SHOWN).then_some("…"));
            names.push(self.names[first]);
            blame(
                first,
                &|node| node == next,
                format!("makes a cycle: {}; remove one link", names.join(" → ")),
            )
        });
        let too_long = (0..needs.len()).filter(|&node| depths[node] == Some(limit + 1)).filter_map(|node| {
            let message =
                format!("makes a chain of more than {limit} links between {}s; shorten it", self.noun);
            blame(node, &|next| depths[next] == Some(limit), message)
        });
        cycles.chain(too_long).take(limits::PROBLEMS).collect()
    }
}
