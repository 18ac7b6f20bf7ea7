//! Segments. In LaunchDarkly inclusion outranks exclusion, the reverse of Burgee's lists.

use std::collections::BTreeSet;

use burgee_engine::{BUCKETS, SegmentState};

use super::{
    attribute::{Attribute, buckets, is_user},
    clause::{self, KnownSegments},
    wire::{SourceSegment, TargetedKeys},
};
use crate::{
    condition::Condition,
    log::ItemLog,
    member::Member,
    rule::{RuleList, description, percent},
};

pub fn state(
    key: &str,
    segment: &SourceSegment,
    segments: &KnownSegments<'_>,
    log: &mut ItemLog,
) -> Result<SegmentState, String> {
    if segment.unbounded {
        log.leave_out("\"unbounded\" is true: it is a big segment, whose members are not in the file. Add them to its lists.".into());
    }
    log.check_room_for(segment.included_contexts.len() + segment.excluded_contexts.len())?;
    let allow_list = user_keys(&segment.included, &segment.included_contexts);
    let allowed: BTreeSet<_> = allow_list.iter().collect();
    let mut deny_list = user_keys(&segment.excluded, &segment.excluded_contexts);
    deny_list.retain(|key| !allowed.contains(key));

    let included = other_kinds(&segment.included_contexts);
    let mut excluded = other_kinds(&segment.excluded_contexts);
    // A deny list would also shut out a user whose other context is included.
    if included != Condition::Never {
        let users = Attribute::key(None).is_one_of(&std::mem::take(&mut deny_list));
        excluded = Condition::any(vec![users, excluded]);
    }
    let mut rules = RuleList::default();
    rules.add(log, description("Included contexts"), included, Vec::new())?;

    let salt =
        format!("{}.{}", segment.key.as_deref().unwrap_or(key), segment.salt.as_deref().unwrap_or_default());
    for rule in &segment.rules {
        let condition =
            Condition::all(vec![clause::all(&rule.clauses, segments, log)?, excluded.clone().negated()]);
        if condition == Condition::Never {
            log.warn(format!("{} can match nobody, and is left out.", rule.path));
        }
        let share = match rule.weight.filter(|weight| *weight >= 0.0) {
            Some(weight) => {
                let unit = Attribute::bucketed(
                    rule.rollout_context_kind.as_deref(),
                    rule.bucket_by.as_deref(),
                    &rule.path,
                )?;
                vec![("rolloutPercent", percent(buckets(weight))), ("shareHash", unit.hash(&salt))]
            }
            None if condition == Condition::Always => vec![("rolloutPercent", percent(BUCKETS))],
            None => Vec::new(),
        };
        rules.add(log, Vec::new(), condition, share)?;
    }
    Ok(SegmentState { rules: rules.finish(), allow_list, deny_list })
}

/// The REST API leaves out some of what decides who is in a segment.
pub fn check_listing(segment: &SourceSegment, listed: &Member<'_>, log: &mut ItemLog) {
    let advice = "Import it from a server SDK's payload.";
    if !segment.unbounded && listed.peek("included").is_none() && listed.peek("excluded").is_none() {
        log.may_widen(format!("Its \"included\" and \"excluded\" are missing, as in a summary. {advice}"));
    }
    let is_partial = |weight: f64| (1..BUCKETS).contains(&buckets(weight));
    if let Some(rule) =
        segment.rules.iter().find(|rule| segment.salt.is_none() && rule.weight.is_some_and(is_partial))
    {
        log.may_widen(format!(
            "{} has a weight, but \"salt\" is missing, so it would take other people. {advice}",
            rule.path
        ));
    }
}

fn user_keys(listed: &[String], targets: &[TargetedKeys]) -> Vec<String> {
    let targets = targets.iter().filter(|target| is_user(target.context_kind.as_deref()));
    listed
        .iter()
        .chain(targets.flat_map(|target| &*target.values))
        .filter(|key| !key.is_empty())
        .cloned()
        .collect()
}

fn other_kinds(targets: &[TargetedKeys]) -> Condition {
    let targets = targets.iter().filter(|target| !is_user(target.context_kind.as_deref()));
    Condition::any(
        targets
            .map(|target| Attribute::key(target.context_kind.as_deref()).is_one_of(&target.values))
            .collect(),
    )
}
