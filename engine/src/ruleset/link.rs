//! Joins compiled entries into a ruleset. Whatever would make evaluation loop or run deep is
//! marked broken here, so the evaluator can recurse without checks.

use super::{
    Outcome, Reason, Ruleset,
    compile::{Compiled, Draft},
    outcome::Source,
    plan::{Logic, MutexGroup, Plan, Segment},
};
use crate::{
    condition::Condition,
    limits,
    util::{Json, Numbering, graph},
};

pub fn link(Compiled { mut drafts, segments, terms, mutex_keys }: Compiled) -> Ruleset {
    drafts.sort_by(|left, right| left.flag.key.cmp(&right.flag.key));
    drafts.dedup_by(|later, kept| {
        let duplicate = later.flag.key == kept.flag.key;
        if duplicate {
            kept.flag.plan = Plan::Broken("two flags have this key".into());
        }
        duplicate
    });
    check_segments(&mut drafts, &usable_segments(&segments), &terms.segment_keys);
    let needs = resolve_prerequisites(&mut drafts);
    drafts.iter_mut().for_each(settle);
    number_values(&mut drafts, &needs);

    let mut ruleset = Ruleset {
        flags: Vec::with_capacity(drafts.len()),
        outcomes: Vec::with_capacity(drafts.iter().map(|draft| draft.rows.len()).sum()),
        segments: segments.into_iter().map(Option::unwrap_or_default).collect(),
        mutex_groups: mutex_keys.into_iter().map(|key| MutexGroup { key, members: Vec::new() }).collect(),
        terms,
        ..Ruleset::default()
    };
    for (index, Draft { mut flag, rows, .. }) in drafts.into_iter().enumerate() {
        flag.index = index;
        flag.first_outcome = ruleset.outcomes.len();
        for row in rows {
            ruleset.outcomes.push(Outcome { index: ruleset.outcomes.len(), flag_index: index, ..row });
        }
        if let Some(seat) = flag.logic().and_then(|logic| logic.mutex.as_ref()) {
            ruleset.mutex_groups[seat.group].members.push((index, seat.bucketer));
        }
        ruleset.flags.push(flag);
    }
    ruleset.index();
    ruleset
}

fn segments_in<'a>(conditions: impl Iterator<Item = &'a Condition>) -> Vec<usize> {
    let mut used = Vec::new();
    for condition in conditions {
        condition.walk(&mut |node| {
            if let Condition::Segment(number) = node {
                used.push(*number);
            }
        });
    }
    used
}

fn usable_segments(segments: &[Option<Segment>]) -> Vec<bool> {
    // A missing segment needs itself: as a cycle, it spoils all that lead to it.
    let needs = segments.iter().enumerate().map(|(number, segment)| {
        segment.as_ref().map_or_else(|| vec![number], |segment| segments_in(segment.enabled_conditions()))
    });
    let depths = graph::depths(&needs.collect::<Vec<_>>());
    depths.into_iter().map(|depth| depth.is_some_and(|depth| depth <= limits::SEGMENT_DEPTH)).collect()
}

fn check_segments(drafts: &mut [Draft], usable: &[bool], keys: &[Box<str>]) {
    if usable.iter().all(|&usable| usable) {
        return;
    }
    for Draft { flag, .. } in drafts {
        let conditions =
            flag.logic().into_iter().flat_map(Logic::enabled_rules).flat_map(|rule| &rule.condition);
        if let Some(number) = segments_in(conditions).into_iter().find(|&number| !usable[number]) {
            let cause =
                format!("segment {:?} is missing, malformed, in a cycle or nested too deep", keys[number]);
            flag.plan = Plan::Broken(cause.into());
        }
    }
}

/// Points each prerequisite at its flag, and returns the flags that each flag needs.
fn resolve_prerequisites(drafts: &mut [Draft]) -> Vec<Vec<usize>> {
    let mut needs = Vec::with_capacity(drafts.len());
    for index in 0..drafts.len() {
        let listed = drafts[index].flag.logic().into_iter().flat_map(|logic| &logic.prerequisites);
        let targets: Vec<_> = listed
            .map(|needed| drafts.binary_search_by(|draft| draft.flag.key.cmp(&needed.key)).ok())
            .collect();
        if let Plan::Dynamic(logic) = &mut drafts[index].flag.plan {
            logic.prerequisites.iter_mut().zip(&targets).for_each(|(needed, &target)| needed.flag = target);
        }
        needs.push(targets.into_iter().flatten().collect());
    }
    for (draft, depth) in drafts.iter_mut().zip(graph::depths(&needs)) {
        match depth {
            None => draft.flag.plan = Plan::Broken("its prerequisites lead into a cycle".into()),
            Some(depth) if depth > limits::PREREQUISITE_DEPTH => {
                draft.flag.plan = Plan::Broken("its chain of prerequisites is too long".into());
            }
            Some(_) => {}
        }
    }
    needs
}

/// Leaves a broken or disabled flag with its one result.
fn settle(draft: &mut Draft) {
    let reason = match (&draft.flag.plan, draft.switched_off) {
        (Plan::Broken(_), _) => Reason::Error,
        (_, Some(switch)) => {
            draft.flag.plan = Plan::Off(switch);
            Reason::Disabled
        }
        (_, None) => return,
    };
    draft.rows = vec![Outcome::new(reason, draft.off_value.clone(), None, Source::Flag)];
}

/// Numbers the values that prerequisites compare, so that checking one compares two integers.
fn number_values(drafts: &mut [Draft], needs: &[Vec<usize>]) {
    let mut values = Numbering::default();
    let mut number = |value_json: &str| {
        let mut identity = String::new();
        serde_json::from_str::<Json<'_>>(value_json).unwrap_or_default().write_identity(&mut identity);
        values.number(&identity)
    };
    let mut is_needed = vec![false; drafts.len()];
    needs.iter().flatten().for_each(|&target| is_needed[target] = true);
    for (draft, is_needed) in drafts.iter_mut().zip(is_needed) {
        if let Plan::Dynamic(logic) = &mut draft.flag.plan {
            logic.is_prerequisite = is_needed;
            for needed in &mut logic.prerequisites {
                needed.value_number = number(&needed.value_json);
            }
        }
        for row in draft.rows.iter_mut().filter(|row| is_needed && row.reason.is_on()) {
            row.value_number = Some(number(&row.value));
        }
    }
}
