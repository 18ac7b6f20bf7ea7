//! Checks what the flags and segments of one environment say about each other.

use serde_json::Value;

use super::{Owner, ReferenceFault, ReferenceProblem, refuse_any, value::check_type};
use crate::{
    FlagState, Key, Packed, Problem, Rules, ValueType, limits,
    problem::{closest, quote},
    util::{Map, graph},
};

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

/// The different segment keys in `rules`, sorted. Whatever is invalid is passed over.
pub fn segments_used(rules: &Rules) -> Vec<String> {
    let mut keys: Vec<_> = mentions(rules).into_iter().map(|link| link.key).collect();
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
    refuse_any(reference_problems(flags, segments).iter().map(|found| (found.owner.clone(), found.in_full())))
}

/// The first few problems that [`check_references`] refuses, as data.
pub fn reference_problems(flags: &[FlagNode<'_>], segments: &[SegmentNode<'_>]) -> Vec<ReferenceProblem> {
    let flag_keys = Keys::new("flag", flags.iter().map(|flag| flag.key));
    let segment_keys = Keys::new("segment", segments.iter().map(|segment| segment.key));
    let flag_links: Vec<_> = flags.iter().map(prerequisite_links).collect();
    let segment_links: Vec<_> = segments.iter().map(|segment| mentions(segment.rules)).collect();

    let of_flags = flags.iter().zip(&flag_links).enumerate().flat_map(|(index, (flag, links))| {
        let unknown_flags = links.iter().filter_map(|link| flag_keys.refuse_unknown(link));
        let unknown_segments =
            mentions(&flag.state.rules).into_iter().filter_map(|link| segment_keys.refuse_unknown(&link));
        unknown_flags
            .chain(mistyped(flag, flags, &flag_keys))
            .chain(unknown_segments)
            .map(move |bad| (index, bad))
    });
    let of_flags = of_flags.chain(flag_keys.chain_problems(&flag_links, limits::PREREQUISITE_DEPTH));

    let of_segments = segment_links.iter().enumerate().flat_map(|(index, links)| {
        links.iter().filter_map(|link| segment_keys.refuse_unknown(link)).map(move |bad| (index, bad))
    });
    let of_segments = of_segments.chain(segment_keys.chain_problems(&segment_links, limits::SEGMENT_DEPTH));

    let of_flags = of_flags.map(|(index, bad)| (Owner::Flag(flags[index].key.clone()), bad));
    let of_segments = of_segments.map(|(index, bad)| (Owner::Segment(segments[index].key.clone()), bad));
    let problem = |(owner, BadLink { path, fault })| ReferenceProblem { owner, path, fault };
    of_flags.chain(of_segments).take(limits::PROBLEMS).map(problem).collect()
}

/// A key that is referred to, and the path of the reference.
struct Link {
    key: String,
    path: String,
}

struct BadLink {
    path: String,
    fault: ReferenceFault,
}

fn prerequisite_links(flag: &FlagNode<'_>) -> Vec<Link> {
    let listed = flag.state.prerequisites.iter().enumerate();
    listed
        .map(|(index, needed)| Link {
            key: needed.key.to_string(),
            path: format!("prerequisites[{index}].key"),
        })
        .collect()
}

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
                links.push(Link { key: key.clone(), path: steps.chain([name.clone()]).collect() });
            }
            _ => {}
        }
    }
}

fn mistyped(flag: &FlagNode<'_>, flags: &[FlagNode<'_>], keys: &Keys<'_>) -> impl Iterator<Item = BadLink> {
    flag.state.prerequisites.iter().enumerate().filter_map(|(index, needed)| {
        let value_type = flags[*keys.indexes.get(needed.key.as_str())?].value_type;
        let mismatch =
            check_type(value_type, &needed.value.as_ref().map_or(Value::Bool(true), Packed::unpack)).err()?;
        let advice =
            if needed.value.is_some() { &mismatch.message } else { "must be given; it defaults to true" };
        let message = format!("{} is a {value_type} flag, so this {advice}", quote(&needed.key));
        Some(BadLink {
            path: format!("prerequisites[{index}].value"),
            fault: ReferenceFault::WrongType { message },
        })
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

    fn refuse_unknown(&self, Link { key, path }: &Link) -> Option<BadLink> {
        if self.indexes.contains_key(key.as_str()) {
            return None;
        }
        // Spelling distance is slow, so only a bounded number of keys of about this length are tried.
        let similar =
            self.names.iter().copied().filter(|other| other.len().abs_diff(key.len()) <= 2).take(500);
        let probably_meant = closest(key, similar).map(str::to_owned);
        let fault = ReferenceFault::Unknown { noun: self.noun, key: key.clone(), probably_meant };
        Some(BadLink { path: path.clone(), fault })
    }

    /// Each cycle, and each chain at the link that takes it past `limit`.
    fn chain_problems(&self, links: &[Vec<Link>], limit: usize) -> Vec<(usize, BadLink)> {
        let target = |link: &Link| self.indexes.get(link.key.as_str()).copied();
        let needs: Vec<Vec<usize>> =
            links.iter().map(|links| links.iter().filter_map(target).collect()).collect();
        let depths = graph::depths(&needs);
        let blame = |node: usize, leads_to: &dyn Fn(usize) -> bool, fault: ReferenceFault| {
            let link = links[node].iter().find(|link| target(link).is_some_and(leads_to))?;
            Some((node, BadLink { path: link.path.clone(), fault }))
        };
        let cycles = graph::cycles(&needs, &depths).into_iter().filter_map(|cycle| {
            let (first, next) = (*cycle.first()?, *cycle.get(1 % cycle.len())?);
            let keys = cycle.iter().map(|&node| self.names[node].to_owned()).collect();
            blame(first, &|node| node == next, ReferenceFault::Cycle { keys })
        });
        let too_long = (0..needs.len()).filter(|&node| depths[node] == Some(limit + 1)).filter_map(|node| {
            let fault = ReferenceFault::ChainTooLong { noun: self.noun, limit };
            blame(node, &|next| depths[next] == Some(limit), fault)
        });
        cycles.chain(too_long).take(limits::PROBLEMS).collect()
    }
}
