//! An environment in memory, and the one way that real traffic is evaluated.

use std::cell::RefCell;

use burgee_engine::{Context, Evaluation, Facts, Flag, Outcome, Ruleset};

use crate::{
    audience::Audience,
    counters::Counters,
    fragments::{FragmentTable, Fragments, WriteResult},
    outbox::Outbox,
    tally::FlagGroup,
};

/// One version of an environment's ruleset, with what it has counted since [`Self::move_counts_to`].
pub struct LoadedEnvironment {
    ruleset: Ruleset,
    version: u64,
    pub(crate) fragments: Fragments,
    counters: RefCell<Counters>,
}

/// For whom flags are evaluated, when and where, and who is asking.
#[derive(Clone, Copy)]
pub struct EvaluationInput<'a> {
    pub context: &'a Context<'a>,
    pub facts: Facts<'a>,
    pub audience: Audience<'a>,
}

impl LoadedEnvironment {
    /// `context_seed` is the project's, so that distinct counts merge across its environments and no further.
    pub fn new(ruleset: Ruleset, version: u64, context_seed: u64) -> Self {
        Self {
            ruleset,
            version,
            fragments: Fragments::default(),
            counters: Counters::new(context_seed).into(),
        }
    }

    /// Nothing that is evaluated on this directly is counted.
    #[inline]
    pub fn ruleset(&self) -> &Ruleset {
        &self.ruleset
    }

    #[inline]
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Every flag that the audience sees, in key order. `each` must not use this environment.
    pub fn evaluate_all<'r>(
        &'r self,
        input: EvaluationInput<'_>,
        mut each: impl FnMut(&'r Flag, &'r Outcome),
    ) {
        let mut evaluation = Evaluation::new(&self.ruleset, input.context, input.facts);
        let group = match input.audience {
            Audience::Everything => Some(FlagGroup::All),
            Audience::ClientVisible => Some(FlagGroup::Client),
            Audience::Patterns(_) => None,
        };
        let mut counters = self.counters.borrow_mut();
        let mut counter =
            counters.start_request(&self.ruleset, input.context.key(), group, input.facts.now_ms);
        for flag in self.ruleset.flags().iter().filter(|flag| input.audience.sees(flag)) {
            let outcome = evaluation.flag(flag);
            counter.count(outcome);
            each(flag, outcome);
        }
    }

    /// A flag that the audience does not see gets no outcome, just as an unknown one. `each` must not use
    /// this environment.
    pub fn evaluate_keys<'r, 'k>(
        &'r self,
        input: EvaluationInput<'_>,
        keys: impl IntoIterator<Item = &'k str>,
        mut each: impl FnMut(&'k str, Option<&'r Outcome>),
    ) {
        let mut evaluation = Evaluation::new(&self.ruleset, input.context, input.facts);
        let mut counters = self.counters.borrow_mut();
        let mut counter =
            counters.start_request(&self.ruleset, input.context.key(), None, input.facts.now_ms);
        for key in keys {
            let flag = self.ruleset.find(key).filter(|flag| input.audience.sees(flag));
            each(key, flag.map(|flag| evaluation.flag(flag)).inspect(|outcome| counter.count(outcome)));
        }
    }

    /// One flag of this ruleset, whatever the audience. The outcome's index is its row.
    #[inline]
    pub fn evaluate_flag<'r>(
        &'r self,
        context: &Context<'_>,
        facts: Facts<'_>,
        flag: &'r Flag,
    ) -> &'r Outcome {
        let outcome = Evaluation::for_one_flag(&self.ruleset, context, facts).flag(flag);
        let mut counters = self.counters.borrow_mut();
        counters.start_request(&self.ruleset, context.key(), None, facts.now_ms).count(outcome);
        outcome
    }

    /// Appends every visible flag's result, separated by commas, and gives a hash of those results.
    pub(crate) fn write_all(
        &self,
        out: &mut String,
        input: EvaluationInput<'_>,
        table: &FragmentTable,
        write: WriteResult,
    ) -> u64 {
        let mut list = table.writer(&self.ruleset, write, out);
        self.evaluate_all(input, |flag, outcome| list.push(flag.key(), outcome));
        list.finish()
    }

    /// The counters grow with each evaluation, so once this is true the host must move them without delay.
    pub fn has_full_counters(&self) -> bool {
        self.counters.borrow().is_full()
    }

    /// Call it before each report, and before this environment is replaced by a newer version.
    pub fn move_counts_to(&self, outbox: &mut Outbox) {
        let mut counters = self.counters.borrow_mut();
        if !counters.is_empty() {
            outbox.add(|report| counters.drain_into(report, &self.ruleset, self.version));
        }
    }
}
