//! A ruleset as it might come back from KV.

#![no_main]

use burgee_engine::Ruleset;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(ruleset) = Ruleset::from_json(text) {
        burgee_fuzz::exercise(&ruleset);
    }
});
