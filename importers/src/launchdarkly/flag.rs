//! One flag: its targets, its rules and its fallthrough become rules, in that order.

use std::collections::BTreeSet;

use burgee_engine::{FlagState, Key, Prerequisite, ValueType, limits};
use serde_json::Value;

use super::{
    Flags,
    attribute::{Attribute, buckets, is_user},
    clause::{self, SegmentKeys},
    wire,
};
use crate::{
    Flag,
    condition::Condition,
    rule::{Arm, Members, Rules, split},
    work::{Work, quote},
};

pub fn translate(
    key: Key,
    flag: &wire::Flag,
    flags: &Flags<'_>,
    segments: &SegmentKeys<'_>,
    work: &mut Work,
) -> Result<Flag, String> {
    if flag.variations.is_empty() {
        return Err("It is malformed: it has no variations.".into());
    }
    if flag.variations.iter().any(|value| value.to_string().len() > limits::VALUE_BYTES) {
        return Err(format!("A variation is over the limit of {} KiB.", limits::VALUE_BYTES >> 10));
    }
    let value_type = [ValueType::Boolean, ValueType::String, ValueType::Number]
        .into_iter()
        .find(|candidate| flag.variations.iter().all(|value| candidate.admits(value)))
        .unwrap_or(ValueType::Json);
    let is_on = flag.on == Some(true);
    let off_value = match flag.off_variation.map(|index| variation(flag, index)) {
        Some(Ok(value)) => value.clone(),
        Some(Err(reason)) if !is_on => return Err(reason),
        _ => {
            if !is_on || !flag.prerequisites.is_empty() {
                work.warn(format!(
                    "It has no off variation, so LaunchDarkly serves your code's fallback while it is off. Here that is {}.",
                    value_type.zero()
                ));
            }
            value_type.zero()
        }
    };
    let mut state = FlagState {
        enabled: is_on,
        default_value: Some(off_value.clone().into()),
        off_value: Some(off_value.into()),
        ..FlagState::default()
    };
    match add_targeting(&key, flag, segments, &mut state, work) {
        Err(reason) if !is_on => work.warn(format!("{reason} It is off, and is imported without its rules.")),
        result => result?,
    }
    add_prerequisites(flag, flags, &mut state, work)?;
    let client_visible = match &flag.client_side_availability {
        Some(availability) => availability["usingEnvironmentId"] == true,
        None => flag.client_side == Some(true),
    };
    Ok(Flag { key, value_type, is_config: false, description: None, tags: Vec::new(), client_visible, state })
}

fn variation(flag: &wire::Flag, index: i64) -> Result<&Value, String> {
    let value = usize::try_from(index).ok().and_then(|index| flag.variations.get(index));
    value.ok_or_else(|| format!("It is malformed: it serves variation {index}, which it does not have."))
}

/// The SDK payload has no names for variations.
fn variant(index: i64) -> String {
    format!("variation-{index}")
}

fn add_prerequisites(
    flag: &wire::Flag,
    flags: &Flags<'_>,
    state: &mut FlagState,
    work: &mut Work,
) -> Result<(), String> {
    if flag.prerequisites.len() > limits::PREREQUISITES {
        return Err(format!("It has more than {} prerequisites, which is the limit.", limits::PREREQUISITES));
    }
    for needed in &*flag.prerequisites {
        let shown = quote(&needed.key);
        let skipped = || format!("It needs the flag {shown}, which is skipped.");
        let other = match flags.get(needed.key.as_str()) {
            Some(other) => Some(other.as_ref().map_err(|_| skipped())?),
            None => None,
        };
        let Some((other, value)) =
            other.and_then(|other| Some((other, variation(other, needed.variation).ok()?)))
        else {
            work.warn(format!(
                "Its prerequisite {shown} can never be met, since the file lacks that flag or variation. \
                 It is imported switched off, without that prerequisite."
            ));
            state.enabled = false;
            continue;
        };
        let key = needed.key.parse().map_err(|_| skipped())?;
        let mut prerequisite =
            Prerequisite { value: Some(work.keep(value.clone())?.into()), ..Prerequisite::on(key) };
        if other.variations.iter().filter(|twin| *twin == value).count() > 1 {
            work.warn(format!(
                "Two variations of its prerequisite {shown} have one value, and either meets it here."
            ));
        }
        // LaunchDarkly accepts the off variation of a flag that is on but blocked by its own prerequisites.
        if other.on == Some(true)
            && !other.prerequisites.is_empty()
            && other.off_variation == Some(needed.variation)
        {
            if let [first, second] = &*other.variations
                && first != second
            {
                prerequisite.value =
                    Some(work.keep(if value == first { second } else { first }.clone())?.into());
                prerequisite.negate = true;
                work.warn(format!("Its prerequisite {shown} is written as a negation, so it is also met if you switch that flag off."));
            } else {
                work.warn(format!("LaunchDarkly counts its prerequisite {shown} as met when that flag's own prerequisites fail. Burgee does not."));
            }
        }
        state.prerequisites.push(prerequisite);
    }
    state.prerequisites.dedup();
    Ok(())
}

fn add_targeting(
    key: &str,
    flag: &wire::Flag,
    segments: &SegmentKeys<'_>,
    state: &mut FlagState,
    work: &mut Work,
) -> Result<(), String> {
    if flag.targets.len().max(flag.context_targets.len()) > limits::RULES {
        return Err(format!("It has more than {} lists of targets, which is the limit.", limits::RULES));
    }
    let mut rules = Rules::default();
    for target in ordered_targets(flag).into_iter().filter(|target| !target.values.is_empty()) {
        let condition = Attribute::key(target.context_kind.as_deref()).is_one_of(&target.values);
        let head = vec![("description", "Individual targets".into())];
        rules.add(work, head, condition, fixed(flag, target.variation)?)?;
    }
    let mut ids = BTreeSet::new();
    for (index, rule) in flag.rules.iter().enumerate() {
        let condition = clause::all(&rule.clauses, segments, work)?;
        if condition == Condition::Never {
            work.warn(format!("Rule {} can match nobody, and is left out.", index + 1));
            continue;
        }
        let id = rule.id.as_deref().filter(|id| !id.is_empty() && ids.insert(*id));
        rules.add(
            work,
            id.map(|id| ("id", id.into())).into_iter().collect(),
            condition,
            serve(key, flag, rule)?,
        )?;
    }
    match &flag.fallthrough {
        Some(wire::Rule { variation: Some(index), .. }) => state.default_value = Some(variation(flag, *index)?.clone().into()),
        Some(rule @ wire::Rule { rollout: Some(_), .. }) => {
            rules.add(work, vec![("description", "Default rule".into())], Condition::Always, serve(key, flag, rule)?)?;
        }
        _ if state.enabled => work.warn(
            "It has no default rule, so LaunchDarkly serves your code's fallback when nothing matches. Here that is its off value.",
        ),
        _ => {}
    }
    state.rules = rules.0.into();
    Ok(())
}

/// `contextTargets` gives the order, with an empty entry standing for the users of that variation in `targets`.
fn ordered_targets(flag: &wire::Flag) -> Vec<&wire::Target> {
    if flag.context_targets.is_empty() {
        return flag.targets.iter().collect();
    }
    let mut ordered = Vec::new();
    for entry in &*flag.context_targets {
        if is_user(entry.context_kind.as_deref()) && entry.values.is_empty() {
            ordered.extend(flag.targets.iter().filter(|target| target.variation == entry.variation));
        } else {
            ordered.push(entry);
        }
    }
    ordered
}

fn fixed(flag: &wire::Flag, index: Option<i64>) -> Result<Members, String> {
    let index = index.ok_or("It is malformed: a rule or target has no variation to serve.")?;
    Ok(vec![("value", variation(flag, index)?.clone()), ("variant", variant(index).into())])
}

fn serve(key: &str, flag: &wire::Flag, rule: &wire::Rule) -> Result<Members, String> {
    let rollout =
        rule.rollout.as_ref().filter(|rollout| rule.variation.is_none() && !rollout.variations.is_empty());
    let Some(rollout) = rollout else { return fixed(flag, rule.variation) };
    let mut passed = 0.0;
    let arms = rollout.variations.iter().map(|arm| {
        passed += arm.weight;
        Ok(Arm {
            variant: variant(arm.variation),
            value: variation(flag, arm.variation)?,
            end: buckets(passed),
        })
    });
    let arms = arms.collect::<Result<_, String>>()?;
    // An experiment always buckets by key.
    let bucket_by = rollout.bucket_by.as_deref().filter(|_| rollout.kind.as_deref() != Some("experiment"));
    let unit = Attribute::bucketed(rollout.context_kind.as_deref(), bucket_by)?;
    let salt = match rollout.seed {
        Some(seed) => seed.to_string(),
        None => {
            format!("{}.{}", flag.key.as_deref().unwrap_or(key), flag.salt.as_deref().unwrap_or_default())
        }
    };
    Ok(vec![("split", split(arms)?), ("splitHash", unit.hash(&salt))])
}
