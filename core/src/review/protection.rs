//! Which changes need review. It is read off the change itself, so it is the same whichever route that came by.

use std::collections::BTreeSet;

use burgee_engine::{Packed, same_value};
use serde_json::Value;

use crate::{
    change::{Change, Edit, SettingEdit},
    model::{Environment, FlagDefinition, FlagItem, FlagSetting, Id, SegmentDefinition, SegmentSetting},
};

/// What a change needs before it is applied.
#[derive(Default)]
pub struct ReviewRequirement {
    /// The most that any of `environments` asks for.
    pub approvals: u8,
    /// The protected environments that could serve something else.
    pub environments: Vec<Id>,
}

impl ReviewRequirement {
    pub fn of(change: &Change, environments: &[Environment]) -> Self {
        if environments.iter().all(|environment| environment.protection.is_none()) {
            return Self::default();
        }
        let mut reached = BTreeSet::new();
        for edit in &change.flags {
            reached
                .extend(edit.settings().filter(|setting| flag_needs_review(edit, setting)).map(|s| s.env_id));
        }
        for edit in &change.segments {
            reached.extend(
                edit.settings().filter(|setting| segment_needs_review(edit, setting)).map(|s| s.env_id),
            );
        }
        Self::in_environments(&reached, environments)
    }

    pub(super) fn in_environments(reached: &BTreeSet<Id>, environments: &[Environment]) -> Self {
        let mut requirement = Self::default();
        for environment in environments.iter().filter(|environment| reached.contains(&environment.id)) {
            if let Some(protection) = environment.protection {
                requirement.approvals = requirement.approvals.max(protection.approvals);
                requirement.environments.push(environment.id);
            }
        }
        requirement
    }
}

fn flag_needs_review(edit: &Edit<FlagDefinition>, setting: &SettingEdit<'_, FlagSetting>) -> bool {
    match edit {
        Edit::Created(flag) => !setting.after.is_some_and(|after| serves_only_zero(&flag.definition, after)),
        Edit::Updated { before, .. } => {
            let remainder = Edit::Updated {
                before: with_switch_offs(before, edit.latest()).into(),
                after: edit.latest().clone(),
            };
            remainder.settings().any(|rest| rest.env_id == setting.env_id && remainder.alters(&rest))
        }
        Edit::Deleted(_) => true,
    }
}

/// `before` with those switches off that `after` has off, so that what still differs is more than switching off.
fn with_switch_offs(before: &FlagItem, after: &FlagItem) -> FlagItem {
    let mut flag = before.clone();
    let cancels_launch = !flag.definition.enabled && after.definition.scheduled_at.is_none();
    if !after.definition.enabled && (flag.definition.enabled || cancels_launch) {
        flag.definition.enabled = false;
        flag.definition.settle_schedule();
    }
    for (env_id, state) in &mut flag.states {
        // Taking a guarded rollout back is as safe as switching off.
        state.setting.rollout.take_if(|_| after.setting(*env_id).is_some_and(|new| new.rollout.is_none()));
        let old = &mut state.setting.state;
        let Some(new) =
            after.setting(*env_id).map(|setting| &setting.state).filter(|new| old.enabled && !new.enabled)
        else {
            continue;
        };
        old.enabled = false;
        // Replacing a state repeats its values, so an inherited value may have become an equal one of its own.
        if flag.definition.default_in(old) == flag.definition.default_in(new) {
            old.default_value.clone_from(&new.default_value);
        }
        if flag.definition.off_value_in(old) == flag.definition.off_value_in(new) {
            old.off_value.clone_from(&new.off_value);
        }
    }
    flag
}

/// Its off value counts even while it is on, since switching it off needs no review.
fn serves_only_zero(
    definition: &FlagDefinition,
    FlagSetting { state, experiment, .. }: &FlagSetting,
) -> bool {
    let zero = definition.flag_type.zero();
    let is_zero = |value: &Packed| same_value(&value.unpack(), &zero);
    let serves_zero = |rule: &Value| rule.get("value").is_some_and(|value| same_value(value, &zero));
    let stays_off = !state.enabled || (!definition.enabled && definition.scheduled_at.is_none());
    // A member of a mutex group takes people from the others, whatever it serves them.
    let is_zero_when_on = is_zero(definition.default_in(state))
        && state.rules.unpack().iter().all(serves_zero)
        && state.mutex_group.is_none()
        && experiment.is_none();
    is_zero(definition.off_value_in(state)) && (stays_off || is_zero_when_on)
}

/// Even one that no flag uses: a proposal that waits may be about to. Only an empty one may come and go.
fn segment_needs_review(edit: &Edit<SegmentDefinition>, setting: &SettingEdit<'_, SegmentSetting>) -> bool {
    match edit {
        Edit::Updated { .. } => setting.differs(),
        _ => setting.before.or(setting.after).is_some_and(|held| *held != SegmentSetting::default()),
    }
}
