use std::sync::Arc;

use serde::{Deserialize, Serialize};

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
#[derive(Debug)]
pub struct Outcome {
    pub(super) index: usize,
    pub(super) flag_index: usize,
    pub(super) reason: Reason,
    pub(super) value: Arc<str>,
    pub(super) variant: Option<Arc<str>>,
    pub(super) source: OutcomeSource,
    /// Equal values have equal numbers. Set only where a prerequisite could be met by it.
    pub(crate) value_number: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum OutcomeSource {
    Flag,
    Rule(Arc<str>),
    Experiment(Arc<str>),
}

impl Outcome {
    /// A row that is not yet in the table.
    pub(super) fn new(
        reason: Reason,
        value: Arc<str>,
        variant: Option<Arc<str>>,
        source: OutcomeSource,
    ) -> Self {
        Self { index: 0, flag_index: 0, reason, value, variant, source, value_number: None }
    }

    /// Its place in [`Ruleset::outcomes`](crate::Ruleset::outcomes).
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// Its flag's place in [`Ruleset::flags`](crate::Ruleset::flags).
    #[inline]
    pub fn flag_index(&self) -> usize {
        self.flag_index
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

    pub fn variant(&self) -> Option<&str> {
        self.variant.as_deref()
    }

    pub fn rule_id(&self) -> Option<&str> {
        if let OutcomeSource::Rule(id) = &self.source { Some(id) } else { None }
    }

    /// Set only when an experiment assigned the variant.
    pub fn experiment_id(&self) -> Option<&str> {
        if let OutcomeSource::Experiment(id) = &self.source { Some(id) } else { None }
    }
}
