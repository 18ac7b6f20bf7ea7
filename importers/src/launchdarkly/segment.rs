//! Segments. In LaunchDarkly inclusion outranks exclusion, the reverse of Burgee's lists.

use std::collections::BTreeSet;

use burgee_engine::{BUCKETS, Gather, SegmentState};

use super::{
    attribute::{Attribute, buckets, is_user},
    clause::{self, SegmentKeys},
    wire::{Segment, Target},
};
use crate::{
    condition::Condition,
    rule::{Rules, percent},
    work::Work,
};

pub fn state(
    key: &str,
    segment: &Segment,
    segments: &SegmentKeys<'_>,
    work: &mut Work,
) -> Result<SegmentState, String> {
    if segment.unbounded == Some(true) {
        work.warn("It is a big segment, whose members are not in the file. Add them to its lists.");
    }
    work.expect_comparisons(segment.included_contexts.len() + segment.excluded_contexts.len())?;
    let allow_list = user_keys(&segment.included, &segment.included_contexts);
    let allowed: BTreeSet<_> = allow_list.iter().gather();
    let mut deny_list = user_keys(&segment.excluded, &segment.excluded_contexts);
    deny_list.retain(|key| !allowed.contains(key));

    let included = other_kinds(&segment.included_contexts);
    let mut excluded = other_kinds(&segment.excluded_contexts);
    // A deny list would also shut out a user whose other context is included.
    if included != Condition::Never {
        let users = Attribute::key(None).is_one_of(&std::mem::take(&mut deny_list));
        excluded = Condition::any(vec![users, excluded]);
    }
    let mut rules = Rules::default();
    rules.add(work, vec![("description", "Included contexts".into())], included, Vec::new())?;

    let salt =
        format!("{}.{}", segment.key.as_deref().unwrap_or(key), segment.salt.as_deref().unwrap_or_default());
    for (index, rule) in segment.rules.iter().enumerate() {
        let condition =
            Condition::all(vec![clause::all(&rule.clauses, segments, work)?, excluded.clone().negated()]);
        if condition == Condition::Never {
            work.warn(format!("Rule {} can match nobody, and is left out.", index + 1));
        }
        let share = match rule.weight.filter(|weight| *weight >= 0.0) {
            Some(weight) => {
                let unit =
                    Attribute::bucketed(rule.rollout_context_kind.as_deref(), rule.bucket_by.as_deref())?;
                vec![("rolloutPercent", percent(buckets(weight))), ("shareHash", unit.hash(&salt))]
            }
            None if condition == Condition::Always => vec![("rolloutPercent", percent(BUCKETS))],
            None => Vec::new(),
        };
        rules.add(work, Vec::new(), condition, share)?;
    }
    Ok(SegmentState { rules: rules.0.into(), allow_list, deny_list })
}

fn user_keys(listed: &[String], targets: &[Target]) -> Vec<String> {
    let targets = targets.iter().filter(|target| is_user(target.context_kind.as_deref()));
    listed
        .iter()
        .chain(targets.flat_map(|target| &*target.values))
        .filter(|key| !key.is_empty())
        .cloned()
        .collect()
}

fn other_kinds(targets: &[Target]) -> Condition {
    let targets = targets.iter().filter(|target| !is_user(target.context_kind.as_deref()));
    Condition::any(
        targets
            .map(|target| Attribute::key(target.context_kind.as_deref()).is_one_of(&target.values))
            .collect(),
    )
}
