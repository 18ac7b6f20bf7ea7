//! A rule with its condition: whatever saving accepts must compile and evaluate.

#![no_main]

use burgee_engine::{
    FlagState, Ruleset, ValueCheck, ValueType, check_flag_state, regex_bytes, segments_used,
};
use serde_json::json;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(rule) = serde_json::from_str(text) else { return };
    let state = FlagState { rules: vec![rule].into(), ..FlagState::default() };
    let values = ValueCheck::new(ValueType::Json, None).expect("no schema is a good schema");
    let is_valid = check_flag_state(&state, &values).is_ok();
    let flag = json!({
        "id": "1", "key": "f", "type": "json", "salt": "f", "enabled": true, "defaultValue": null, "state": state,
    });
    let ruleset =
        Ruleset::from_json(&json!({ "flags": [flag] }).to_string()).expect("a bad flag harms only itself");
    if is_valid && segments_used(&state.rules).is_empty() {
        assert_eq!(ruleset.flags()[0].error(), None);
        assert!(regex_bytes(&state.rules) <= burgee_engine::limits::REGEXES_COMPILED_BYTES);
    }
    burgee_fuzz::exercise(&ruleset);
});
