//! A context, against a ruleset that uses every operator.

#![no_main]

use burgee_engine::{Context, Ruleset};

thread_local! {
    static RULESET: Ruleset = Ruleset::from_json(burgee_fuzz::RULESET).expect("the seed is a ruleset");
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(context) = Context::from_json(text) {
        RULESET.with(|ruleset| burgee_fuzz::evaluate(ruleset, &context));
    }
});
