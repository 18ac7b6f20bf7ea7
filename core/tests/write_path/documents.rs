use burgee_core::{
    error::Code,
    operations::{apply::ApplyDocument, flags::DefinitionPatch, import::ImportFile},
    warnings::{WarningCode, warnings},
};
use burgee_importers::{Format, Options};
use serde_json::{Value, json};

use crate::support::{HOUR, Memory, document, for_plan, patch, refusal};

fn contents() -> Value {
    json!({
        "segments": [{ "key": "staff" }],
        "flags": [{ "key": "cart", "type": "boolean", "environments": { "staging": { "rules": [for_plan("pro")] } } }],
    })
}

fn pruning(contents: &Value) -> ApplyDocument<'static> {
    ApplyDocument { prune: true, ..document(contents) }
}

#[test]
fn a_document_changes_nothing_the_second_time() {
    assert!(Memory::with(&contents()).checked(pruning(&contents())).change.is_empty());
}

#[test]
fn only_pruning_deletes() {
    let mut shop = Memory::with(&contents());
    let less = json!({ "environments": [{ "key": "production" }] });
    assert!(shop.checked(document(&less)).change.is_empty());
    shop.save(pruning(&less));
    assert_eq!(
        (shop.snapshot.environments.len(), shop.snapshot.flags.len(), shop.snapshot.segments.len()),
        (1, 0, 0)
    );
}

#[test]
fn pruning_spares_a_protected_environment() {
    let mut shop = Memory::with(&contents());
    shop.protect("production", 1);
    let result = shop.attempt(pruning(&json!({ "environments": [{ "key": "staging" }] })));
    assert_eq!(refusal(result), Code::EnvironmentProtected);
}

#[test]
fn a_bad_entry_is_named() {
    let flags = json!([{ "key": "fine", "type": "string" }, { "key": "odd", "type": "number", "environments": { "moon": {} } }]);
    let error = Memory::with(&contents()).attempt(document(&json!({ "flags": flags }))).err().unwrap();
    assert!(error.error.contains("odd") && error.error.contains("moon"), "{}", error.error);
}

#[test]
fn a_document_that_repeats_a_cancelled_schedule_does_not_bring_it_back() {
    let mut shop = Memory::with(&contents());
    let scheduled = json!({ "flags": [{ "key": "cart", "type": "boolean", "scheduledAt": shop.now.plus_seconds(HOUR) }] });
    shop.save(document(&scheduled));
    shop.save(patch("cart", DefinitionPatch { enabled: Some(false), ..DefinitionPatch::default() }));
    shop.now = shop.now.plus_seconds(2 * HOUR);
    shop.save(document(&scheduled));
    assert_eq!((shop.definition("cart").enabled, shop.definition("cart").scheduled_at), (false, None));
}

#[test]
fn a_document_does_not_bring_back_a_launch_that_was_moved_or_cleared() {
    for new_time in [None, Some(2 * HOUR)] {
        let mut shop = Memory::with(&contents());
        let (start, launch) = (shop.now, shop.now.plus_seconds(HOUR));
        let old = json!({ "flags": [{ "key": "cart", "type": "boolean", "enabled": false, "scheduledAt": launch }] });
        shop.save(document(&old));
        let scheduled_at = Some(new_time.map(|seconds| start.plus_seconds(seconds)));
        shop.save(patch("cart", DefinitionPatch { scheduled_at, ..DefinitionPatch::default() }));

        let before_it = shop.checked(document(&old));
        assert!(before_it.change.is_empty());
        assert!(
            warnings(&before_it, None).iter().map(|warning| warning.code).eq([WarningCode::CancelsSchedule])
        );
        shop.now = launch;
        assert!(shop.checked(document(&old)).change.is_empty());
    }
}

#[test]
fn a_document_that_switches_a_flag_on_again_keeps_its_end() {
    let mut shop = Memory::with(&contents());
    let end = shop.now.plus_seconds(HOUR);
    let until_then = json!({ "flags": [{ "key": "cart", "type": "boolean", "scheduledAt": end }] });
    shop.save(document(&until_then));
    shop.save(patch("cart", DefinitionPatch { enabled: Some(false), ..DefinitionPatch::default() }));
    shop.save(document(&until_then));
    assert_eq!((shop.definition("cart").enabled, shop.definition("cart").scheduled_at), (true, Some(end)));
}

#[test]
fn an_import_fills_one_environment_and_can_be_repeated() {
    let mut shop = Memory::with(&contents());
    let file = json!({ "version": 2, "features": [{ "name": "search", "enabled": true, "strategies": [{ "name": "default" }] }] }).to_string();
    let env_id = shop.env("staging");
    let import = || ImportFile { env_id, format: Format::Unleash, json: &file, options: Options::default() };

    assert_eq!(shop.save(import()).flags, ["search"]);
    assert!(!shop.state("search", "staging").rules.is_empty());
    assert!(shop.state("search", "production").rules.is_empty());
    assert!(shop.checked(import()).change.is_empty());
}
