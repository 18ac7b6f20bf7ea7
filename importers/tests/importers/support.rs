use burgee_engine::{Context, Evaluation, Facts, Ruleset};
use burgee_importers::{EmptyProject, Format, Import, Note, Options, translate, translate_with};
use serde_json::{Value, json};

pub fn import(format: Format, file: &Value) -> Import {
    translate(format, &file.to_string(), &EmptyProject).unwrap()
}

pub fn compile(import: &Import) -> Ruleset {
    let flags = import.flags.iter().map(|flag| {
        json!({"id": "", "key": flag.key, "salt": "", "enabled": true, "defaultValue": null, "state": flag.state})
    });
    let segments = import.segments.iter().map(|segment| json!({"key": segment.key, "state": segment.state}));
    let document = json!({"flags": flags.collect::<Value>(), "segments": segments.collect::<Value>()});
    Ruleset::from_json(&document.to_string()).unwrap()
}

pub fn value(import: &Import, key: &str, context: &Value) -> Value {
    let (ruleset, text) = (compile(import), context.to_string());
    let context = Context::from_json(&text).unwrap();
    let mut evaluation = Evaluation::new(&ruleset, &context, Facts { now_ms: 1_800_000_000_000, geo: None });
    serde_json::from_str(evaluation.flag(ruleset.find(key).unwrap()).value_json()).unwrap()
}

#[track_caller]
pub fn assert_notes(notes: &[Note], expected: &[(&str, &str)]) {
    assert_eq!(notes.len(), expected.len(), "{notes:#?}");
    for (key, part) in expected {
        assert!(notes.iter().any(|note| note.key == *key && note.text.contains(part)), "{key}: {notes:#?}");
    }
}

/// A LaunchDarkly flag that is true if its one clause holds, with `fields` laid over it.
pub fn flag(clause: &Value, fields: &Value) -> Value {
    let mut flag = json!({"on": true, "variations": [true, false], "offVariation": 1,
        "fallthrough": {"variation": 1}, "rules": [{"variation": 0, "clauses": [clause]}]});
    flag.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    flag
}

pub fn in_segment(key: &str) -> Value {
    json!({"op": "segmentMatch", "values": [key]})
}

pub fn import_environment(format: Format, file: &Value, environment: Option<&str>) -> Result<Import, String> {
    translate_with(format, &file.to_string(), Options { environment, client_visible: false }, &EmptyProject)
}

/// One of the files that the end-to-end tests use too.
pub fn sample(name: &str) -> Value {
    let path = format!("{}/../tests/transfer/files/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

pub fn switched_off(import: &Import) -> Vec<String> {
    import.switched_off.iter().map(ToString::to_string).collect()
}
