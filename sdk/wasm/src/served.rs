//! A ruleset, with what is worked out once so that evaluations need not.

use burgee_engine::Ruleset;
use burgee_serving::{LoadedEnvironment, RulesetDocument};

pub struct ServedRuleset {
    pub environment: LoadedEnvironment,
    /// Every attribute that a flag reads, sorted. Its place here is its number.
    pub attribute_names: Box<[Box<str>]>,
    /// By flag.
    pub traits: Box<[FlagTraits]>,
}

#[derive(Clone, Copy, Default)]
pub struct FlagTraits {
    pub outcomes: usize,
    /// Or a guarded rollout: either way, an evaluation may be an exposure.
    pub has_experiment: bool,
}

impl ServedRuleset {
    pub fn new(document: RulesetDocument<Ruleset>) -> Self {
        let RulesetDocument { ruleset, version, context_seed, .. } = document;
        let attribute_names = ruleset.attributes_read(ruleset.flags()).into_iter().map(Box::from).collect();
        let mut traits = vec![FlagTraits::default(); ruleset.flags().len()].into_boxed_slice();
        for outcome in ruleset.outcomes() {
            let flag = &mut traits[outcome.flag_index()];
            flag.outcomes += 1;
            flag.has_experiment |= outcome.exposure().is_some();
        }
        Self { environment: LoadedEnvironment::new(ruleset, version, context_seed), attribute_names, traits }
    }

    pub fn ruleset(&self) -> &Ruleset {
        self.environment.ruleset()
    }
}
