//! A flag's two switches, what it serves when off, and its schedule.

use burgee_engine::ValueType;

use super::{WarningCode, collection::Warnings};
use crate::{
    change::{Checked, Edit},
    model::{FlagDefinition, FlagItem, Id, Status, Timestamp},
    summary::{SCHEDULED_TOGGLE, text},
};

/// By both switches. `None` if it has no state there.
pub fn is_on(flag: &FlagItem, env_id: Id) -> Option<bool> {
    Some(flag.setting(env_id)?.state.enabled && flag.definition.enabled)
}

pub fn is_active(flag: &FlagItem) -> bool {
    flag.definition.status == Status::Active
}

fn is_true_when_off(flag: &FlagItem, env_id: Id) -> bool {
    flag.definition.flag_type == ValueType::Boolean
        && flag
            .setting(env_id)
            .is_some_and(|setting| flag.definition.off_value_in(&setting.state).json() == "true")
}

pub fn check(action: &str, edit: &Edit<FlagDefinition>, warnings: &mut Warnings<'_>) {
    let Some(flag) = edit.after().filter(|flag| is_active(flag)) else { return };
    for &env_id in flag.states.keys() {
        let subject = warnings.subject(flag, Some(env_id));
        let (was_on, now_on) = (edit.before().and_then(|before| is_on(before, env_id)), is_on(flag, env_id));
        if (was_on, now_on) == (Some(false), Some(true)) {
            warnings.add(
                WarningCode::SwitchesOn,
                subject,
                format_args!(
                    "This switches on {subject}, where it is off now. If it was switched off for a reason, \
                     check that the reason is gone, or leave it off."
                ),
            );
        }
        let own_switch = |flag: &FlagItem| Some(flag.setting(env_id)?.state.enabled);
        let flips_own_switch = (edit.before().and_then(|before| own_switch(before)), own_switch(flag))
            == (Some(false), Some(true));
        if flips_own_switch && !flag.definition.enabled {
            warnings.add(
                WarningCode::StaysOff,
                subject,
                format_args!(
                    "The master switch is off, so {subject} stays off until that is switched on as well."
                ),
            );
        }
        if !is_true_when_off(flag, env_id) {
            continue;
        }
        // A config's boolean is a setting like any other, so true is a surprise only when it is switched off.
        let is_new = flag.definition.is_boolean_flag()
            && !edit.before().is_some_and(|before| is_true_when_off(before, env_id));
        if is_new || (was_on, now_on) == (Some(true), Some(false)) {
            warnings.add(
                WarningCode::OffServesTrue,
                subject,
                format_args!(
                    "When it is off, {subject} serves true to everyone, so switching it off does not turn the \
                     feature off. Set its off value to false, unless true is the safe value."
                ),
            );
        }
    }
    if let Some(before) = edit.before() {
        check_schedule(action, before, flag, warnings);
    }
}

fn check_schedule(action: &str, before: &FlagItem, after: &FlagItem, warnings: &mut Warnings<'_>) {
    let (Some(due), None) = (before.definition.scheduled_at, after.definition.scheduled_at) else { return };
    let is_overtaken = before.definition.enabled != after.definition.enabled;
    // Whoever clears the time of one flag means to, but a document may just lack it.
    if action == SCHEDULED_TOGGLE || (action == "flag.updated" && !is_overtaken) {
        return;
    }
    let (subject, time) = (warnings.subject(after, None), text::time(due));
    let direction = if before.definition.enabled { "off" } else { "on" };
    warnings.add(
        WarningCode::CancelsSchedule,
        subject,
        format_args!(
            "This cancels the schedule for {time}, which would have switched {subject} {direction}. \
             Schedule it again if you still want a change then."
        ),
    );
}

/// Asking for the master switch to be off changes nothing if it is off already, so its launch stays scheduled.
pub fn check_pending_launch(Checked { change, after, options, .. }: &Checked, warnings: &mut Warnings<'_>) {
    let master_switch = options.switched_off.filter(|part| part.env_id.is_none());
    let Some(flag) = master_switch.and_then(|part| after.by_id::<FlagDefinition>(part.item_id)) else {
        return;
    };
    // A new time is meant. One that was cancelled before may come from a form that was left open.
    let is_new = |due: &Timestamp| {
        change.flags.iter().any(Edit::reschedules) && !flag.definition.settled_schedules.contains(due)
    };
    let Some(due) = flag.definition.scheduled_at.filter(|due| !is_new(due)) else { return };
    let (subject, time) = (warnings.subject(flag, None), text::time(due));
    warnings.add(
        WarningCode::SwitchesOnLater,
        subject,
        format_args!("A schedule still switches {subject} on, on {time}. Cancel that to keep it off."),
    );
}

pub fn check_unrevived_schedules(Checked { after, options, .. }: &Checked, warnings: &mut Warnings<'_>) {
    for (key, due) in &options.unrevived_schedules {
        let Some(flag) = after.flags.get(key) else { continue };
        let (subject, time) = (warnings.subject(flag, None), text::time(*due));
        warnings.add(
            WarningCode::CancelsSchedule,
            subject,
            format_args!(
                "The schedule of {subject} for {time} was cancelled or moved here, so the document does not set it \
                 again. Remove it from the document, or give another time."
            ),
        );
    }
}
