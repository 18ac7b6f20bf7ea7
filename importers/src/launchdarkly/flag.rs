//! One flag: its targets, its rules and its fallthrough become rules, in that order.

use std::collections::BTreeSet;

use burgee_engine::{FlagState, Key, ValueType, limits};
use serde_json::Value;

use super::{
    Flags,
    attribute::{Attribute, buckets, is_user},
    clause::{self, KnownSegments},
    non_empty, prerequisites, wire,
};
use crate::{
    Flag,
    condition::Condition,
    log::ItemLog,
    rule::{RuleList, RuleMembers, SplitArm, description, split},
};

pub fn translate(
    key: Key,
    flag: &wire::SourceFlag,
    flags: &Flags<'_>,
    segments: &KnownSegments<'_>,
    log: &mut ItemLog,
) -> Result<Flag, String> {
    if flag.variations.is_empty() {
        return Err("It is malformed: its \"variations\" are missing or empty.".into());
    }
    if let Some(index) =
        flag.variations.iter().position(|value| value.to_string().len() > limits::VALUE_BYTES)
    {
        return Err(format!("variations[{index}] is over the limit of {} KiB.", limits::VALUE_BYTES >> 10));
    }
    let value_type = [ValueType::Boolean, ValueType::String, ValueType::Number]
        .into_iter()
        .find(|candidate| flag.variations.iter().all(|value| candidate.admits(value)))
        .unwrap_or(ValueType::Json);
    let is_on = flag.targeting.on;
    let off_value = off_value(flag, value_type, log)?;
    let mut state = FlagState {
        enabled: is_on,
        default_value: Some(off_value.clone().into()),
        off_value: Some(off_value.into()),
        ..FlagState::default()
    };
    match add_targeting(&key, flag, segments, &mut state, log) {
        Err(reason) if !is_on => log.warn(format!("{reason} It is off, and is imported without its rules.")),
        result => result?,
    }
    state.prerequisites =
        prerequisites::translate(&flag.targeting.prerequisites, flags, segments.file_is_complete, log)?;
    Ok(Flag {
        name: non_empty(&flag.labels.name),
        description: non_empty(&flag.labels.description),
        tags: flag.labels.tags.clone(),
        client_visible: flag.client_visible,
        ..Flag::new(key, value_type, state)
    })
}

fn off_value(flag: &wire::SourceFlag, value_type: ValueType, log: &mut ItemLog) -> Result<Value, String> {
    let targeting = &flag.targeting;
    let path = format!("{}offVariation", targeting.prefix);
    let fault = match targeting.off_variation.map(|index| (index, variation(flag, index, &path))) {
        Some((_, Ok(value))) => return Ok(value.clone()),
        Some((_, Err(reason))) if !targeting.on => return Err(reason),
        Some((index, Err(_))) => format!("{index}, which does not exist"),
        None => "missing".into(),
    };
    if !targeting.on || !targeting.prerequisites.is_empty() {
        log.warn(format!(
            "{path} is {fault}, so LaunchDarkly serves your code's fallback while it is off. Here that is {}.",
            value_type.zero()
        ));
    }
    Ok(value_type.zero())
}

/// `path` is the member that asks for it.
fn variation<'f>(flag: &'f wire::SourceFlag, index: i64, path: &str) -> Result<&'f Value, String> {
    let value = usize::try_from(index).ok().and_then(|index| flag.variations.get(index));
    value.ok_or_else(|| {
        format!("It is malformed: {path} serves variation {index}, which the flag does not have.")
    })
}

/// The SDK payload has no names for variations, and every kind of file must give the same variants.
fn variant(index: i64) -> String {
    format!("variation-{index}")
}

fn add_targeting(
    key: &str,
    flag: &wire::SourceFlag,
    segments: &KnownSegments<'_>,
    state: &mut FlagState,
    log: &mut ItemLog,
) -> Result<(), String> {
    let targeting = &flag.targeting;
    let lists = targeting.targets.len().max(targeting.context_targets.len());
    if lists > limits::RULES {
        return Err(format!("It has {lists} lists of targets; the limit is {}.", limits::RULES));
    }
    let mut rules = RuleList::default();
    for target in ordered_targets(targeting).into_iter().filter(|target| !target.values.is_empty()) {
        let condition = Attribute::key(target.context_kind.as_deref()).is_one_of(&target.values);
        rules.add(
            log,
            description("Individual targets"),
            condition,
            fixed(flag, target.variation, &target.path)?,
        )?;
    }
    let mut ids = BTreeSet::new();
    for rule in &targeting.rules {
        let condition = rule_condition(flag, rule, segments, log)?;
        if condition == Condition::Never {
            log.warn(format!("{} can match nobody, and is left out.", rule.serves.path));
            continue;
        }
        let id = rule.id.as_deref().filter(|id| !id.is_empty() && ids.insert(*id));
        let mut head: RuleMembers = id.map(|id| ("id", id.into())).into_iter().collect();
        head.extend(description(&rule.description));
        if rule.disabled {
            log.warn(format!("{}.disabled is true, so that rule is imported disabled.", rule.serves.path));
            head.push(("enabled", false.into()));
        }
        rules.add(log, head, condition, serve(key, flag, &rule.serves)?)?;
    }
    match &targeting.fallthrough {
        Some(wire::Serves { variation: Some(index), path, .. }) => {
            state.default_value = Some(variation(flag, *index, path)?.clone().into());
        }
        Some(serves @ wire::Serves { rollout: Some(_), .. }) => {
            rules.add(log, description("Default rule"), Condition::Always, serve(key, flag, serves)?)?;
        }
        _ if targeting.on => log.warn(format!(
            "{}fallthrough is missing or empty, so LaunchDarkly serves your code's fallback when nothing matches. \
             Here that is its off value.",
            targeting.prefix
        )),
        _ => {}
    }
    state.rules = rules.finish();
    Ok(())
}

fn rule_condition(
    flag: &wire::SourceFlag,
    rule: &wire::Rule,
    segments: &KnownSegments<'_>,
    log: &mut ItemLog,
) -> Result<Condition, String> {
    let left_out_before = log.tests_left_out;
    let condition = clause::all(&rule.clauses, segments, log)?;
    // Whoever the rule now misses goes on to later rules, which may serve true.
    let served = rule.serves.variation.and_then(|index| variation(flag, index, "").ok());
    let holds_back =
        flag.variations.iter().all(Value::is_boolean) && served.is_none_or(|value| value == false);
    if holds_back && log.tests_left_out > left_out_before {
        log.may_widen(format!("{} holds people back, and would miss some of them here.", rule.serves.path));
    }
    Ok(condition)
}

/// `contextTargets` gives the order, with an empty entry standing for the users of that variation in `targets`.
fn ordered_targets(targeting: &wire::Targeting) -> Vec<&wire::TargetedKeys> {
    if targeting.context_targets.is_empty() {
        return targeting.targets.iter().collect();
    }
    let mut ordered = Vec::new();
    for entry in &targeting.context_targets {
        if is_user(entry.context_kind.as_deref()) && entry.values.is_empty() {
            ordered.extend(targeting.targets.iter().filter(|target| target.variation == entry.variation));
        } else {
            ordered.push(entry);
        }
    }
    ordered
}

fn fixed(flag: &wire::SourceFlag, index: Option<i64>, path: &str) -> Result<RuleMembers, String> {
    let index = index.ok_or_else(|| format!("It is malformed: {path}.variation is missing."))?;
    Ok(vec![("value", variation(flag, index, path)?.clone()), ("variant", variant(index).into())])
}

fn serve(key: &str, flag: &wire::SourceFlag, serves: &wire::Serves) -> Result<RuleMembers, String> {
    let rollout = serves
        .rollout
        .as_ref()
        .filter(|rollout| serves.variation.is_none() && !rollout.variations.is_empty());
    let Some(rollout) = rollout else { return fixed(flag, serves.variation, &serves.path) };
    let path = format!("{}.rollout", serves.path);
    let mut passed = 0.0;
    let arms = rollout.variations.iter().map(|arm| {
        passed += arm.weight;
        Ok(SplitArm {
            variant: variant(arm.variation),
            value: variation(flag, arm.variation, &path)?,
            end: buckets(passed),
        })
    });
    let arms = arms.collect::<Result<_, String>>()?;
    // An experiment always buckets by key.
    let bucket_by = rollout.bucket_by.as_deref().filter(|_| !rollout.is_experiment);
    let unit = Attribute::bucketed(rollout.context_kind.as_deref(), bucket_by, &path)?;
    let salt = match rollout.seed {
        Some(seed) => seed.to_string(),
        None => format!("{}.{}", flag.key.as_deref().unwrap_or(key), flag.targeting.salt),
    };
    Ok(vec![("split", split(arms, &path)?), ("splitHash", unit.hash(&salt))])
}
