//! Values on each side of a leaf. They are guesses: the evaluator says which side each is on.

use std::{collections::BTreeMap, net::IpAddr};

use burgee_engine::digest;
use chrono::{DateTime, NaiveDate, NaiveTime, SecondsFormat, TimeDelta};
use ipnet::IpNet;
use serde_json::{Number, Value, json};

use super::{in_turns, patterns};
use crate::summary::syntax::WrittenLeaf;

/// Of the items that the same lists hold.
const ALIKE_ITEMS: usize = 8;
/// So many literals come before their neighbours, which read less well.
const LITERALS_FIRST: usize = 8;
/// Of the prefixes, middles and suffixes that are joined.
const JOINED_PARTS: usize = 5;

/// For leaves on one field, the most relevant first. The values that people would expect come first too.
pub fn propose(leaves: &[WrittenLeaf<'_>], limit: usize) -> Vec<Value> {
    let items = telling_items(leaves, limit);
    let near_each =
        |items: &[(&str, &Value)]| in_turns(items.iter().map(|&(operator, item)| near(operator, item)));
    let near = items.chunks(LITERALS_FIRST).flat_map(near_each);
    let mut values: Vec<_> = near.take(limit).collect();
    let respelled: Vec<_> = values.iter().flat_map(respellings).collect();
    values.extend(between_numbers(&items));
    values.extend(joined_texts(&items));
    values.extend(respelled);
    values
}

/// Each with its operator. Of a long list this keeps a few items of each kind, such as those that only one of
/// its versions has.
fn telling_items<'a>(leaves: &[WrittenLeaf<'a>], limit: usize) -> Vec<(&'a str, &'a Value)> {
    let identity =
        |item: &Value| item.as_str().map_or_else(|| digest(1, &item.to_string()), |text| digest(0, text));
    let mut mentions: Vec<(u64, u64)> = Vec::new();
    for (number, leaf) in (1..).zip(leaves) {
        let mark = digest(number, "");
        mentions.extend(leaf.values().iter().map(|item| (identity(item), mark)));
    }
    mentions.sort_unstable();
    mentions.dedup_by(|(item, mark), (kept_item, kept_marks)| {
        if item == kept_item {
            *kept_marks = kept_marks.wrapping_add(*mark);
        }
        item == kept_item
    });
    let kind_of = |item: &Value| {
        let position = mentions.binary_search_by_key(&identity(item), |&(item, _)| item).ok()?;
        mentions.get(position).map(|&(_, marks)| marks)
    };
    let mut kinds = BTreeMap::new();
    let mut groups: Vec<Vec<_>> = Vec::new();
    for leaf in leaves {
        for item in leaf.values() {
            let number = *kinds.entry((leaf.operator, kind_of(item))).or_insert(groups.len());
            if number == groups.len() && number < limit {
                groups.push(Vec::new());
            }
            if let Some(group) = groups.get_mut(number).filter(|group| group.len() < ALIKE_ITEMS) {
                group.push((leaf.operator, item));
            }
        }
    }
    in_turns(groups)
}

fn near(operator: &str, item: &Value) -> Vec<Value> {
    let texts = match (operator, item) {
        ("$exists", _) => Vec::new(),
        (_, Value::Bool(truth)) => return vec![json!(truth), json!(!truth)],
        (_, Value::Number(number)) => return near_number(number),
        ("$gt" | "$gte" | "$lt" | "$lte", Value::String(text)) => {
            let shorter = text.char_indices().last().and_then(|(last, _)| text.get(..last));
            vec![text.clone(), format!("{text}a"), shorter.unwrap_or_default().into(), format!("{text} ")]
        }
        ("$startsWith", Value::String(text)) => vec![format!("{text}x"), text.clone()],
        ("$endsWith", Value::String(text)) => vec![format!("x{text}"), text.clone()],
        ("$contains", Value::String(text)) => {
            vec![text.clone(), format!("x{text}x"), format!("x{text}"), format!("{text}x")]
        }
        ("$matches", Value::String(pattern)) => patterns::samples(pattern),
        ("$before" | "$after", Value::String(text)) => near_time(text).unwrap_or_default(),
        ("$inCidr", Value::String(text)) => near_range(text).unwrap_or_default(),
        (_, Value::String(text)) if operator.starts_with("$semver") => near_version(text).unwrap_or_default(),
        (_, Value::String(text)) => vec![text.clone()],
        _ => Vec::new(),
    };
    texts.into_iter().map(Value::from).collect()
}

fn near_number(number: &Number) -> Vec<Value> {
    let plus = |step: i8| match number.as_i128() {
        Some(whole) => Number::from_i128(whole + i128::from(step)),
        None => Number::from_f64(number.as_f64()?.round() + f64::from(step)),
    };
    [Some(number.clone()), plus(1), plus(-1)].into_iter().flatten().map(Value::Number).collect()
}

fn near_time(text: &str) -> Option<Vec<String>> {
    let time = match text.parse::<NaiveDate>() {
        Ok(date) => date.and_time(NaiveTime::MIN).and_utc(),
        Err(_) => DateTime::parse_from_rfc3339(text).ok()?.to_utc(),
    };
    let moved = [0, 1_000, -1_000, 1, -1].map(|ms| time.checked_add_signed(TimeDelta::milliseconds(ms)));
    Some(moved.into_iter().flatten().map(|time| time.to_rfc3339_opts(SecondsFormat::AutoSi, true)).collect())
}

fn near_version(text: &str) -> Option<Vec<String>> {
    let version = text.trim_start_matches(['v', 'V']).split('+').next()?;
    let mut parts = version.split('-').next()?.split('.').map(str::parse::<u64>);
    let mut part = || parts.next().unwrap_or(Ok(0)).ok();
    let (major, minor, patch) = (part()?, part()?, part()?);
    let lower = match (major, minor, patch) {
        (_, _, 1..) => format!("{major}.{minor}.{}", patch - 1),
        (_, 1.., _) => format!("{major}.{}.99", minor - 1),
        _ => format!("{}.99.0", major.saturating_sub(1)),
    };
    let release = format!("{major}.{minor}.{patch}");
    let higher = format!("{major}.{minor}.{}", patch.saturating_add(1));
    let pre_releases = [format!("{release}-0"), format!("{higher}-0"), format!("{version}.1")];
    Some([text.into(), higher, lower, release].into_iter().chain(pre_releases).collect())
}

/// Both ends of the range, and the addresses beside them.
fn near_range(text: &str) -> Option<Vec<String>> {
    let range = text.parse::<IpNet>().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))?;
    let (first, last) = (range.network(), range.broadcast());
    let moved = |(address, step): (IpAddr, i8)| match address {
        IpAddr::V4(v4) => IpAddr::V4(v4.to_bits().wrapping_add_signed(step.into()).into()).to_string(),
        IpAddr::V6(v6) => IpAddr::V6(v6.to_bits().wrapping_add_signed(step.into()).into()).to_string(),
    };
    Some([(first, 1), (first, 0), (last, 0), (last, 1), (first, -1)].map(moved).into())
}

/// What `ignoreCase` and `as` make a difference to.
fn respellings(value: &Value) -> Vec<Value> {
    match value {
        Value::String(text) => {
            let cases = [text.to_uppercase(), text.to_lowercase()].into_iter().filter(|case| case != text);
            let typed =
                serde_json::from_str(text).ok().filter(|json: &Value| json.is_number() || json.is_boolean());
            cases.map(Value::from).chain(typed).collect()
        }
        _ => vec![value.to_string().into()],
    }
}

fn between_numbers(items: &[(&str, &Value)]) -> Vec<Value> {
    let mut numbers: Vec<f64> = items.iter().filter_map(|(_, item)| item.as_f64()).collect();
    numbers.sort_by(f64::total_cmp);
    let neighbours = numbers.iter().zip(numbers.iter().skip(1));
    let close = neighbours.filter(|&(low, high)| low < high && high - low <= 1.0);
    close.map(|(low, high)| low.midpoint(*high).into()).collect()
}

/// Texts that satisfy several leaves at once, such as a prefix and a suffix.
fn joined_texts(items: &[(&str, &Value)]) -> Vec<Value> {
    let parts = |wanted: &str| {
        let texts =
            items.iter().filter(|(operator, _)| *operator == wanted).filter_map(|(_, item)| item.as_str());
        texts.take(JOINED_PARTS).collect::<Vec<_>>()
    };
    let matches: Vec<_> = parts("$matches")
        .into_iter()
        .flat_map(|regex| patterns::samples(regex).into_iter().take(1))
        .collect();
    let matches = matches.iter().map(String::as_str).collect::<Vec<_>>();
    let contained = parts("$contains");
    let all_contained = contained.concat();
    let starts = [&[""], &*parts("$startsWith"), &matches].concat();
    let middles = [&[""], &*contained, &[all_contained.as_str()]].concat();
    let ends = [&[""], &*parts("$endsWith"), &matches].concat();
    let mut texts = Vec::new();
    for middle in &middles {
        for start in &starts {
            texts.extend(ends.iter().map(|end| [*start, middle, end].concat()));
        }
    }
    texts.dedup();
    texts.into_iter().filter(|text| !text.is_empty()).map(Value::from).collect()
}
