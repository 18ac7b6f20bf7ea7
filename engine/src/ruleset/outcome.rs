use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::RolloutGroup;

/// Why a flag has its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Reason {
    /// The environment has no rules and no default of its own.
    Default,
    /// The master switch or the environment's switch is off.
    Disabled,
    /// A rule applied to everyone it matches.
    Targeted,
    /// A rule applied to a share below 100%.
    Rollout,
    /// No rule applied.
    Fallthrough,
    /// No active flag has that key.
    NotFound,
    /// The flag could not be compiled.
    Error,
    /// A prerequisite is unmet.
    PrerequisiteFailed,
    /// The flag did not win its mutex group.
    MutuallyExcluded,
    /// A split or an experiment chose a variant.
    Variant,
}

impl Reason {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Default => "DEFAULT",
            Self::Disabled => "DISABLED",
            Self::Targeted => "TARGETED",
            Self::Rollout => "ROLLOUT",
            Self::Fallthrough => "FALLTHROUGH",
            Self::NotFound => "NOT_FOUND",
            Self::Error => "ERROR",
            Self::PrerequisiteFailed => "PREREQUISITE_FAILED",
            Self::MutuallyExcluded => "MUTUALLY_EXCLUDED",
            Self::Variant => "VARIANT",
        }
    }

    /// Whether the flag got as far as its rules, as a prerequisite must.
    pub(crate) fn is_on(self) -> bool {
        matches!(self, Self::Default | Self::Targeted | Self::Rollout | Self::Fallthrough | Self::Variant)
    }
}

/// One result that a ruleset can give. All are made at load, so evaluating only picks one.
///
/// It is small, so that the table of thousands of flags stays in the processor's cache.
#[derive(Debug)]
pub struct Outcome {
    pub(super) index: u32,
    pub(super) flag_index: u32,
    pub(super) reason: Reason,
    pub(super) value: Arc<str>,
    pub(super) source: OutcomeSource,
    /// Equal values have equal numbers. Set only where a prerequisite could be met by it.
    pub(crate) value_number: Option<u32>,
}

#[derive(Debug)]
pub(super) enum OutcomeSource {
    Flag,
    Rule(Box<ChosenBy>),
    Experiment(Box<ChosenBy>),
    Rollout(Box<InRollout>),
}

/// A result for someone whom a guarded rollout watches.
#[derive(Debug)]
pub(super) struct InRollout {
    pub id: Arc<str>,
    pub group: RolloutGroup,
    /// The rule that chose the value, if one did.
    pub rule: Option<ChosenBy>,
}

/// The rule or experiment that chose a value, and its name for it.
#[derive(Clone, Debug)]
pub(super) struct ChosenBy {
    pub id: Arc<str>,
    pub variant: Option<Arc<str>>,
}

impl Outcome {
    /// A row that is not yet in the table.
    pub(super) fn new(reason: Reason, value: Arc<str>, source: OutcomeSource) -> Self {
        Self { index: 0, flag_index: 0, reason, value, source, value_number: None }
    }

    /// Its place in [`Ruleset::outcomes`](crate::Ruleset::outcomes).
    #[inline]
    pub fn index(&self) -> usize {
        self.index as usize
    }

    /// Its flag's place in [`Ruleset::flags`](crate::Ruleset::flags).
    #[inline]
    pub fn flag_index(&self) -> usize {
        self.flag_index as usize
    }

    #[inline]
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The value as compact JSON.
    #[inline]
    pub fn value_json(&self) -> &str {
        &self.value
    }

    /// The same result, for someone in a group of the rollout `id`.
    pub(super) fn in_rollout(&self, id: &Arc<str>, group: RolloutGroup) -> Self {
        let watched = InRollout { id: id.clone(), group, rule: self.rule().cloned() };
        Self::new(self.reason, self.value.clone(), OutcomeSource::Rollout(watched.into()))
    }

    fn rule(&self) -> Option<&ChosenBy> {
        match &self.source {
            OutcomeSource::Flag | OutcomeSource::Experiment(_) => None,
            OutcomeSource::Rule(choice) => Some(choice),
            OutcomeSource::Rollout(watched) => watched.rule.as_ref(),
        }
    }

    pub fn variant(&self) -> Option<&str> {
        match &self.source {
            OutcomeSource::Experiment(choice) => choice.variant.as_deref(),
            _ => self.rule()?.variant.as_deref(),
        }
    }

    pub fn rule_id(&self) -> Option<&str> {
        self.rule().map(|choice| &*choice.id)
    }

    /// The id of the experiment or guarded rollout that measures whoever gets this result, and their group in it.
    #[inline]
    pub fn exposure(&self) -> Option<(&str, &str)> {
        match &self.source {
            OutcomeSource::Flag | OutcomeSource::Rule(_) => None,
            OutcomeSource::Experiment(choice) => Some((&choice.id, choice.variant.as_deref()?)),
            OutcomeSource::Rollout(watched) => Some((&watched.id, watched.group.as_str())),
        }
    }

    /// Set only when an experiment assigned the variant.
    #[inline]
    pub fn experiment_id(&self) -> Option<&str> {
        if let OutcomeSource::Experiment(choice) = &self.source { Some(&choice.id) } else { None }
    }
}
