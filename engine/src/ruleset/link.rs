//! Joins compiled entries into a ruleset. Whatever would make evaluation loop or run deep is
//! marked broken here, so the evaluator can recurse without checks.

use super::{
    Outcome, Reason, Ruleset,
    compile::{Compiled, UnlinkedFlag},
    outcome::OutcomeSource,
    plan::{CompiledRule, CompiledSegment, Logic, MutexGroup, Plan},
};
use crate::{
    condition::{CompiledCondition, ConditionTerms, Node},
    limits,
    util::{Json, Numbering, graph, narrow},
};

pub fn link(Compiled { mut unlinked, segments, rules, arm_ends, terms, mutex_keys }: Compiled) -> Ruleset {
    unlinked.sort_by(|left, right| left.flag.key.cmp(&right.flag.key));
    unlinked.dedup_by(|later, kept| {
        let duplicate = later.flag.key == kept.flag.key;
        if duplicate {
            kept.flag.plan = Plan::Broken("two flags have this key".into());
        }
        duplicate
    });
    check_segments(&mut unlinked, &usable_segments(&segments, &terms), &rules, &terms);
    let needs = resolve_prerequisites(&mut unlinked);
    unlinked.iter_mut().for_each(reduce_if_broken_or_off);
    number_values(&mut unlinked, &needs);

    let mut ruleset = Ruleset {
        flags: Vec::with_capacity(unlinked.len()),
        outcomes: Vec::with_capacity(unlinked.iter().map(|entry| entry.rows.len()).sum()),
        segments: segments.into_iter().map(Option::unwrap_or_default).collect(),
        mutex_groups: mutex_keys.into_iter().map(|key| MutexGroup { key, members: Vec::new() }).collect(),
        rules,
        arm_ends,
        terms,
        ..Ruleset::default()
    };
    for (index, UnlinkedFlag { mut flag, rows, .. }) in unlinked.into_iter().enumerate() {
        flag.index = index;
        flag.first_outcome = ruleset.outcomes.len();
        for row in rows {
            ruleset.outcomes.push(Outcome {
                index: narrow(ruleset.outcomes.len()),
                flag_index: narrow(index),
                ..row
            });
        }
        if let Some(member) = flag.logic().and_then(Logic::mutex) {
            ruleset.mutex_groups[member.group].members.push((index, member.bucketer));
        }
        ruleset.flags.push(flag);
    }
    ruleset.index();
    ruleset
}

fn segments_in(conditions: impl Iterator<Item = CompiledCondition>, terms: &ConditionTerms) -> Vec<usize> {
    let nodes = conditions.flat_map(|condition| condition.of(&terms.nodes));
    nodes
        .filter_map(|node| if let Node::Segment(number) = *node { Some(number as usize) } else { None })
        .collect()
}

fn usable_segments(segments: &[Option<CompiledSegment>], terms: &ConditionTerms) -> Vec<bool> {
    // A missing segment needs itself: as a cycle, it spoils all that lead to it.
    let needs = segments.iter().enumerate().map(|(number, segment)| {
        segment
            .as_ref()
            .map_or_else(|| vec![number], |segment| segments_in(segment.enabled_conditions(), terms))
    });
    let depths = graph::depths(&needs.collect::<Vec<_>>());
    depths.into_iter().map(|depth| depth.is_some_and(|depth| depth <= limits::SEGMENT_DEPTH)).collect()
}

fn check_segments(
    unlinked: &mut [UnlinkedFlag],
    usable: &[bool],
    rules: &[CompiledRule],
    terms: &ConditionTerms,
) {
    if usable.iter().all(|&usable| usable) {
        return;
    }
    for UnlinkedFlag { flag, .. } in unlinked {
        let conditions =
            flag.logic().into_iter().flat_map(|logic| logic.enabled_rules(rules)).map(|rule| rule.condition);
        if let Some(number) = segments_in(conditions, terms).into_iter().find(|&number| !usable[number]) {
            let key = &terms.segment_keys[number];
            let cause = format!("segment {key:?} is missing, malformed, in a cycle or nested too deep");
            flag.plan = Plan::Broken(cause.into());
        }
    }
}

/// Points each prerequisite at its flag, and returns the flags that each flag needs.
fn resolve_prerequisites(unlinked: &mut [UnlinkedFlag]) -> Vec<Vec<usize>> {
    let mut needs = Vec::with_capacity(unlinked.len());
    for index in 0..unlinked.len() {
        let listed = unlinked[index].flag.logic().into_iter().flat_map(Logic::prerequisites);
        let targets: Vec<_> = listed
            .map(|needed| unlinked.binary_search_by(|entry| entry.flag.key.cmp(&needed.key)).ok())
            .collect();
        if let Plan::Dynamic(logic) = &mut unlinked[index].flag.plan {
            logic
                .prerequisites_mut()
                .iter_mut()
                .zip(&targets)
                .for_each(|(needed, &target)| needed.flag = target);
        }
        needs.push(targets.into_iter().flatten().collect());
    }
    for (entry, depth) in unlinked.iter_mut().zip(graph::depths(&needs)) {
        match depth {
            None => entry.flag.plan = Plan::Broken("its prerequisites lead into a cycle".into()),
            Some(depth) if depth > limits::PREREQUISITE_DEPTH => {
                entry.flag.plan = Plan::Broken("its chain of prerequisites is too long".into());
            }
            Some(_) => {}
        }
    }
    needs
}

/// Leaves a broken or disabled flag with its one result.
fn reduce_if_broken_or_off(entry: &mut UnlinkedFlag) {
    let reason = match (&entry.flag.plan, entry.switched_off) {
        (Plan::Broken(_), _) => Reason::Error,
        (_, Some(switch)) => {
            entry.flag.plan = Plan::Off(switch);
            Reason::Disabled
        }
        (_, None) => return,
    };
    entry.rows = vec![Outcome::new(reason, entry.off_value.clone(), OutcomeSource::Flag)];
}

/// Numbers the values that prerequisites compare, so that checking one compares two integers.
fn number_values(unlinked: &mut [UnlinkedFlag], needs: &[Vec<usize>]) {
    let mut values = Numbering::default();
    let mut number = |value_json: &str| {
        let mut identity = String::new();
        serde_json::from_str::<Json<'_>>(value_json).unwrap_or_default().write_identity(&mut identity);
        narrow(values.number(&identity))
    };
    let mut is_needed = vec![false; unlinked.len()];
    needs.iter().flatten().for_each(|&target| is_needed[target] = true);
    for (entry, is_needed) in unlinked.iter_mut().zip(is_needed) {
        if let Plan::Dynamic(logic) = &mut entry.flag.plan {
            logic.is_prerequisite = is_needed;
            for needed in logic.prerequisites_mut() {
                needed.value_number = number(&needed.value_json);
            }
        }
        for row in entry.rows.iter_mut().filter(|row| is_needed && row.reason.is_on()) {
            row.value_number = Some(number(&row.value));
        }
    }
}
