//! Whom a guarded rollout does not reach, and what an edit does to one.

use burgee_engine::same_value;
use serde_json::Value;

use super::{
    WarningCode,
    collection::{PlacedItem, Warnings},
    coverage::obstacles,
};
use crate::{
    change::{Edit, Transition},
    model::{FlagDefinition, FlagSetting, RolloutRecord},
    summary::{syntax::WrittenRule, text},
};

pub fn check(
    edit: &Edit<FlagDefinition>,
    rollouts: &[Transition<RolloutRecord>],
    warnings: &mut Warnings<'_>,
) {
    let Edit::Updated { before: old_flag, after: flag } = edit else { return };
    for setting in edit.settings() {
        let (Some(before), Some(after)) = (setting.before, setting.after) else { continue };
        let subject = warnings.subject(flag, Some(setting.env_id));
        match (&before.rollout, &after.rollout) {
            (None, Some(rollout)) => {
                check_earlier_rules(after, &rollout.value.unpack(), subject, warnings);
                for started in rollouts {
                    check_guards(started.latest(), subject, warnings);
                }
            }
            (Some(_), Some(rollout))
                if old_flag.definition.targeting_hash(&before.state)
                    != flag.definition.targeting_hash(&after.state) =>
            {
                let message = format_args!(
                    "An edit pauses the guarded rollout of {subject}, which goes on serving its value to {}%. \
                     Resume it afterwards, or roll it back.",
                    rollout.rollout_percent
                );
                warnings.add(WarningCode::PausesRollout, subject, message);
            }
            _ => {}
        }
    }
}

fn check_earlier_rules(
    setting: &FlagSetting,
    value: &Value,
    subject: PlacedItem<'_>,
    warnings: &mut Warnings<'_>,
) {
    let (json, position) = (setting.rules_in_effect(), setting.rollout_position().unwrap_or_default());
    let rules = WrittenRule::all(&json);
    if obstacles(&rules)[position].is_some() {
        let message = format_args!(
            "Nobody can enter the guarded rollout of {subject}, because an earlier rule takes the same people first. \
             Remove that rule, or give the rollout exactly its condition."
        );
        return warnings.add(WarningCode::RulesBeforeRollout, subject, message);
    }
    let serves_another = |rule: &&WrittenRule<'_>| {
        rule.is_enabled() && rule.outcomes().iter().any(|served| !same_value(&served["value"], value))
    };
    let numbers: Vec<_> =
        rules[..position].iter().filter(serves_another).map(|rule| (rule.index + 1).to_string()).collect();
    if !numbers.is_empty() {
        let message = format_args!(
            "Whoever is taken by rule {} of {subject} keeps what that rule serves, during the guarded rollout and after it.",
            text::listed(numbers.into_iter(), "or")
        );
        warnings.add(WarningCode::RulesBeforeRollout, subject, message);
    }
}

fn check_guards(rollout: &RolloutRecord, subject: PlacedItem<'_>, warnings: &mut Warnings<'_>) {
    for guard in rollout.guards.iter().filter(|guard| guard.client_writable) {
        let message = format_args!(
            "The guard {} takes events from client keys, so anyone could take the rollout of {subject} back, \
             or hide its harm.",
            guard.key
        );
        warnings.add(WarningCode::GuardOpenToClients, subject, message);
    }
}
