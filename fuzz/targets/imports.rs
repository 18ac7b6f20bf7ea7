//! A vendor's file: whatever an importer lets through must be valid, compile and evaluate.

#![no_main]

use burgee_engine::{Ruleset, ValueCheck, check_flag_state, check_segment_state};
use burgee_importers::{EmptyProject, Format, Import, translate};
use serde_json::{Value, json};

fn check(import: &Import) {
    let segments = import.segments.iter().map(|segment| {
        assert_eq!(check_segment_state(&segment.state), Ok(()));
        json!({ "key": segment.key, "state": segment.state })
    });
    let flags = import.flags.iter().map(|flag| {
        let values = ValueCheck::new(flag.value_type, None).expect("no schema is a good schema");
        assert_eq!(check_flag_state(&flag.state, &values), Ok(()));
        json!({
            "id": flag.key, "key": flag.key, "type": flag.value_type, "salt": flag.key, "enabled": true,
            "defaultValue": flag.value_type.zero(), "state": flag.state,
        })
    });
    let document = json!({ "flags": Value::from_iter(flags), "segments": Value::from_iter(segments) });
    let ruleset = Ruleset::from_json(&document.to_string()).expect("an import is a ruleset");
    assert_eq!(ruleset.flags().iter().find_map(|flag| flag.error()), None);
    burgee_fuzz::exercise(&ruleset);
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    for format in [Format::Unleash, Format::LaunchDarkly] {
        if let Ok(import) = translate(format, text, &EmptyProject) {
            check(&import);
        }
    }
});
