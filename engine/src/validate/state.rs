//! Checks one flag, segment or experiment by itself.

use serde::Deserialize;
use serde_json::Value;

use super::{ValueCheck, refuse_any, value::check_size};
use crate::{
    ExperimentVariant, FlagState, GuardedRollout, Prerequisite, Problem, Rules, SegmentState,
    condition::ConditionParser,
    limits,
    problem::quote,
    rule::{CompiledSegmentRule, ParsedRule, buckets, check_total},
    util::{Json, Map},
};

/// Checks a flag's state in one environment. Keys that it refers to are for [`check_references`](super::check_references).
pub fn check_flag_state(state: &FlagState, values: &ValueCheck) -> Result<(), Vec<Problem>> {
    let own_values = [("defaultValue", &state.default_value), ("offValue", &state.off_value)];
    let own_values = own_values
        .into_iter()
        .filter_map(|(path, value)| values.check(path, &value.as_ref()?.unpack()).err());
    let rules = unpack(&state.rules)?;
    let rules = rule_problems(&rules, |rule, json, conditions| {
        ParsedRule::parse(json, conditions)?;
        check_served_values(rule, values)
    });
    refuse_any(own_values.chain(rules).chain(prerequisite_problems(&state.prerequisites)))
}

pub fn check_segment_state(state: &SegmentState) -> Result<(), Vec<Problem>> {
    let rules = unpack(&state.rules)?;
    let rules =
        rule_problems(&rules, |_, json, conditions| CompiledSegmentRule::parse(json, conditions).map(drop));
    refuse_any(
        rules
            .chain(key_problems("allowList", &state.allow_list))
            .chain(key_problems("denyList", &state.deny_list)),
    )
}

pub fn check_experiment(variants: &[ExperimentVariant], values: &ValueCheck) -> Result<(), Vec<Problem>> {
    if !(2..=limits::EXPERIMENT_VARIANTS).contains(&variants.len()) {
        let message = format!("needs 2 to {} variants, not {}", limits::EXPERIMENT_VARIANTS, variants.len());
        return Err(vec![Problem::new(message).under("variants")]);
    }
    let each = variants.iter().enumerate().flat_map(|(index, variant)| {
        let twin = variants.iter().take(index).position(|earlier| earlier.key == variant.key);
        let problems = [
            twin.map(|twin| repeated(&variant.key, "variants", twin).under("key")),
            values.check("value", &variant.value.unpack()).err(),
            buckets(&variant.percentage).err().map(|problem| problem.under("percentage")),
        ];
        problems.into_iter().flatten().map(move |problem| problem.under_item("variants", index))
    });
    let weights: Option<Vec<u32>> =
        variants.iter().map(|variant| buckets(&variant.percentage).ok()).collect();
    let total = weights.and_then(|weights| check_total("percentages", weights.into_iter()).err());
    refuse_any(each.chain(total.map(|problem| problem.under("variants"))))
}

/// The segments that it uses are for [`check_references`](super::check_references).
pub fn check_rollout(rollout: &GuardedRollout, values: &ValueCheck) -> Result<(), Problem> {
    let rule = serde_json::json!(rollout);
    let json = Json::deserialize(&rule).map_err(|error| Problem::new(error.to_string()))?;
    ParsedRule::parse(&json, &mut ConditionParser::default())?;
    check_served_values(&rule, values)
}

fn unpack(rules: &Rules) -> Result<Vec<Value>, Vec<Problem>> {
    let too_deep =
        || vec![Problem::new("one is nested too deep; flatten its condition or its value").under("rules")];
    rules.try_unpack().ok_or_else(too_deep)
}

/// The first problem of each rule.
fn rule_problems(
    rules: &[Value],
    mut check: impl FnMut(&Value, &Json<'_>, &mut ConditionParser) -> Result<(), Problem>,
) -> impl Iterator<Item = Problem> {
    let mut conditions = ConditionParser::default();
    let mut ids = Map::default();
    each_within("rules", "rules", rules, limits::RULES, move |index, rule| {
        let json = Json::deserialize(rule).map_err(|error| Problem::new(error.to_string()))?;
        check(rule, &json, &mut conditions)?;
        let Some(id) = rule["id"].as_str().filter(|id| !id.is_empty()) else { return Ok(()) };
        match *ids.entry(id).or_insert(index) {
            first if first == index => Ok(()),
            first => Err(repeated(id, "rules", first).under("id")),
        }
    })
}

fn check_served_values(rule: &Value, values: &ValueCheck) -> Result<(), Problem> {
    let Some(arms) = rule["split"].as_array() else { return values.check("value", &rule["value"]) };
    arms.iter().enumerate().try_for_each(|(index, arm)| {
        values.check("value", &arm["value"]).map_err(|problem| problem.under_item("split", index))?;
        let conflicts = |earlier: &Value| {
            earlier["variant"] == arm["variant"] && !crate::same_value(&earlier["value"], &arm["value"])
        };
        match arms.iter().take(index).position(conflicts) {
            Some(twin) => Err(repeated(arm["variant"].as_str().unwrap_or_default(), "split", twin)
                .under("variant")
                .under_item("split", index)),
            None => Ok(()),
        }
    })
}

fn prerequisite_problems(listed: &[Prerequisite]) -> impl Iterator<Item = Problem> {
    each_within("prerequisites", "prerequisites", listed, limits::PREREQUISITES, |index, needed| {
        if let Some(twin) = listed.iter().take(index).position(|earlier| earlier.key == needed.key) {
            return Err(repeated(&needed.key, "prerequisites", twin).under("key"));
        }
        each_within("variants", "variants", &needed.variants, limits::SPLIT_ARMS, |_, name| match name {
            Some(name) if name.is_empty() => Err(Problem::new("is empty; use null for no variant")),
            Some(name) if name.len() > limits::NAME_BYTES => {
                Err(Problem::too_many("bytes", name.len(), limits::NAME_BYTES))
            }
            _ => Ok(()),
        })
        .next()
        .map_or(Ok(()), Err)?;
        let size = needed
            .value
            .as_ref()
            .map_or(Ok(()), |value| check_size(&value.unpack(), limits::JSON_DEPTH, limits::VALUE_BYTES));
        size.map_err(|problem| problem.under("value"))
    })
}

fn key_problems(list: &'static str, keys: &[String]) -> impl Iterator<Item = Problem> {
    each_within(list, "keys", keys, limits::SEGMENT_KEYS, |_, key| match key.len() {
        0 => Err(Problem::new("is empty, and no context has an empty key; remove it")),
        bytes if bytes > limits::CONTEXT_KEY_BYTES => {
            Err(Problem::too_many("bytes", bytes, limits::CONTEXT_KEY_BYTES))
        }
        _ => Ok(()),
    })
}

/// The problems of a list's items; or, if it is too long, only that.
fn each_within<'a, T>(
    list: &'static str,
    noun: &'static str,
    items: &'a [T],
    limit: usize,
    mut check: impl FnMut(usize, &'a T) -> Result<(), Problem>,
) -> impl Iterator<Item = Problem> {
    let too_long = (items.len() > limit).then(|| Problem::too_many(noun, items.len(), limit).under(list));
    let items = if too_long.is_some() { &[] } else { items };
    let each = items.iter().enumerate();
    too_long
        .into_iter()
        .chain(each.filter_map(move |(index, item)| Some(check(index, item).err()?.under_item(list, index))))
}

fn repeated(name: &str, list: &str, first: usize) -> Problem {
    Problem::new(format!("{} is already used by {list}[{first}]; change or remove one", quote(name)))
}
