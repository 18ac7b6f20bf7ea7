//! An experiment takes only those whom no rule does, and only while its flag is on.

use super::{
    WarningCode,
    collection::{PlacedItem, Warnings},
    coverage::catch_all,
    proofreading::Slips,
    switches::is_on,
};
use crate::{
    change::Change,
    model::{ExperimentRecord, ExperimentStatus, Snapshot},
    summary::syntax::WrittenRule,
};

/// Of the experiments that the change creates, edits or starts.
pub fn check(change: &Change, snapshot: &Snapshot, warnings: &mut Warnings<'_>) {
    for transition in &change.experiments {
        let Some(experiment) = transition.after() else { continue };
        let Some(flag) = snapshot.flags.get(&experiment.flag_key) else { continue };
        let subject = warnings.subject(flag, Some(experiment.env_id));
        let slips =
            |record: &ExperimentRecord| Slips::of_variants(flag.definition.flag_type, &record.variants);
        slips(experiment).warn_of_those_not_in(
            &transition.before().map(slips).unwrap_or_default(),
            subject,
            warnings,
        );

        let is_running = |record: &ExperimentRecord| record.status == ExperimentStatus::Running;
        let starts = is_running(experiment) && !transition.before().is_some_and(is_running);
        if let Some(setting) =
            flag.setting(experiment.env_id).filter(|_| starts || transition.before().is_none())
        {
            check_rules(&WrittenRule::all(&setting.state.rules.unpack()), subject, warnings);
        }
        if starts && is_on(flag, experiment.env_id) == Some(false) {
            let message = format_args!(
                "Nobody can enter the experiment on {subject}, because the flag is off there. Switch it on."
            );
            warnings.add(WarningCode::ExperimentUnreachable, subject, message);
        }
    }
}

pub fn check_rules(rules: &[WrittenRule<'_>], subject: PlacedItem<'_>, warnings: &mut Warnings<'_>) {
    if let Some(rule) = catch_all(rules) {
        let message = format_args!(
            "Nobody can enter the experiment on {subject}, because rule {} takes everyone first. \
             Remove or disable that rule, or give it a condition.",
            rule.index + 1
        );
        warnings.add(WarningCode::ExperimentUnreachable, subject, message);
    }
}
