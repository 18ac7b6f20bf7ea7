//! What a valid change does that its author may not expect.
//!
//! A warning is of what the change introduces, and not of what was there. Every write asks for them, so only
//! the states that differ are read.

mod collection;
mod coverage;
mod experiments;
mod key_lists;
mod prerequisites;
mod proofreading;
mod rollouts;
mod rules;
mod slip;
mod switches;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::collection::Warnings;
use crate::{
    access::{Located, Location},
    change::{Change, Checked, Surroundings},
    model::{INSTANCE_PROJECT, Id},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum WarningCode {
    SwitchesOn,
    SwitchesOnLater,
    StaysOff,
    OffServesTrue,
    EmptyList,
    MatchesEveryone,
    UnreachableRule,
    ExperimentUnreachable,
    PrerequisiteUnmet,
    LooksLikeSeconds,
    LooksLikeOtherType,
    StrayWhitespace,
    CancelsSchedule,
    PausesRollout,
    RulesBeforeRollout,
    GuardOpenToClients,
}

impl WarningCode {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SwitchesOn => "switches_on",
            Self::SwitchesOnLater => "switches_on_later",
            Self::StaysOff => "stays_off",
            Self::OffServesTrue => "off_serves_true",
            Self::EmptyList => "empty_list",
            Self::MatchesEveryone => "matches_everyone",
            Self::UnreachableRule => "unreachable_rule",
            Self::ExperimentUnreachable => "experiment_unreachable",
            Self::PrerequisiteUnmet => "prerequisite_unmet",
            Self::LooksLikeSeconds => "looks_like_seconds",
            Self::LooksLikeOtherType => "looks_like_other_type",
            Self::StrayWhitespace => "stray_whitespace",
            Self::CancelsSchedule => "cancels_schedule",
            Self::PausesRollout => "pauses_rollout",
            Self::RulesBeforeRollout => "rules_before_rollout",
            Self::GuardOpenToClients => "guard_open_to_clients",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Warning {
    pub code: WarningCode,
    /// What is wrong, and what to do. It names no flag or segment but `key` and those that `key` uses.
    pub message: String,
    /// Of the flag or segment that it is about.
    pub key: String,
    /// Null if it is about every environment.
    pub env_id: Option<Id>,
}

impl Located for Warning {
    fn location(&self) -> Location<'_> {
        Location { project_id: None, env_id: self.env_id, key: Some(&self.key) }
    }
}

/// Whether [`warnings`] needs the flags that use the changed ones.
pub fn needs_surroundings(change: &Change) -> bool {
    prerequisites::newly_archived(change).next().is_some()
}

/// In the order of their codes, with at most 20 of each.
pub fn warnings(checked: &Checked, surroundings: Option<&Surroundings>) -> Vec<Warning> {
    let Checked { change, after, .. } = checked;
    // Burgee itself writes a workspace flag's rules.
    if after.project.id == INSTANCE_PROJECT {
        return Vec::new();
    }
    let mut warnings = Warnings::new(after);
    for edit in &change.flags {
        switches::check(&change.action, edit, &mut warnings);
        rules::check_flag(edit, after, &mut warnings);
        rollouts::check(edit, &change.rollouts, &mut warnings);
    }
    switches::check_pending_launch(checked, &mut warnings);
    switches::check_unrevived_schedules(checked, &mut warnings);
    for edit in &change.segments {
        rules::check_segment(edit, after, &mut warnings);
    }
    key_lists::check(change, &mut warnings);
    experiments::check(change, after, &mut warnings);
    prerequisites::check(change, surroundings.map_or(after, Surroundings::snapshot), &mut warnings);
    warnings.into_list()
}
