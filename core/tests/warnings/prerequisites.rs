use burgee_core::{
    change::Surroundings,
    model::Status,
    operations::flags::DefinitionPatch,
    warnings::{needs_surroundings, warnings},
};
use serde_json::{Value, json};

use crate::{
    NONE, codes, messages,
    sandbox::{Sandbox, flag, for_plan, patch},
};

fn requiring(prerequisite: &Value) -> Value {
    json!({ "rules": [], "defaultValue": true, "prerequisites": [prerequisite] })
}

/// `checkout` requires `api` in both environments, and `api` is true in both.
fn linked() -> Sandbox {
    let flags = [
        flag("api", &json!({ "defaultValue": true })),
        flag("checkout", &requiring(&json!({ "key": "api" }))),
    ];
    Sandbox::with(&json!({ "flags": flags }))
}

#[test]
fn archiving_a_prerequisite_warns_of_each_user_found_in_the_surroundings() {
    let mut sandbox = linked();
    let archive =
        |key| patch(key, DefinitionPatch { status: Some(Status::Archived), ..DefinitionPatch::default() });
    assert_eq!(codes(&sandbox.attempt(archive("checkout"))), NONE);

    let project = sandbox.snapshot.clone();
    sandbox.snapshot.flags.remove("checkout");
    let checked = sandbox.attempt(archive("api"));
    assert!(needs_surroundings(&checked.change));
    let found = warnings(&checked, Some(&Surroundings::of_project(&checked, project)));
    assert_eq!(found.iter().map(|warning| warning.key.as_str()).collect::<Vec<_>>(), ["checkout"; 2]);
    assert!(found[0].message.contains("its prerequisite api is archived"));
}

#[test]
fn switching_a_prerequisite_off_needs_no_further_read_and_gives_no_warning() {
    let sandbox = linked();
    let checked = sandbox.attempt(sandbox.switch("api", false));
    assert!(!needs_surroundings(&checked.change));
    assert_eq!(codes(&checked), NONE);
}

#[test]
fn promoting_or_switching_on_a_flag_whose_prerequisite_is_off_there_warns_and_editing_it_does_not() {
    let mut sandbox = linked();
    sandbox.save(sandbox.switch("api", false));
    assert_eq!(codes(&sandbox.attempt(sandbox.put_rules(&[for_plan("pro")]))), NONE);
    sandbox.save(sandbox.put_rules(&[for_plan("pro")]));
    assert_eq!(
        messages(&sandbox.attempt(sandbox.promote("checkout"))),
        [
            "Everyone gets the off value of checkout in production, because its prerequisite api is off there. \
          Switch that flag on, or remove the prerequisite."
        ]
    );
    sandbox.save(sandbox.switch("checkout", false));
    assert_eq!(
        codes(&sandbox.attempt(sandbox.switch("checkout", true))),
        ["switches_on", "prerequisite_unmet"]
    );
}

#[test]
fn a_new_prerequisite_warns_only_if_nobody_can_meet_it() {
    let (wants_true, wants_not_true) = (json!({ "key": "api" }), json!({ "key": "api", "negate": true }));
    let blue = json!({ "rules": [{ "value": true, "variant": "blue" }] });
    for (state, prerequisite, is_unmet) in [
        (json!({ "rules": [for_plan("pro")] }), &wants_true, false),
        (json!({}), &wants_true, true),
        (json!({}), &json!({ "key": "api", "value": false }), false),
        (json!({ "rules": [{ "value": true, "rolloutPercent": 0 }] }), &wants_true, true),
        (json!({ "rules": [{ "value": false }], "defaultValue": true }), &wants_true, true),
        (json!({ "enabled": false }), &wants_not_true, false),
        (json!({ "defaultValue": true }), &wants_not_true, true),
        (blue.clone(), &json!({ "key": "api", "variants": ["blue"] }), false),
        (blue, &json!({ "key": "api", "variants": ["green"] }), true),
        (requiring(&json!({ "key": "secret" })), &wants_true, true),
    ] {
        let flags = [flag("secret", &json!({})), flag("api", &state), flag("checkout", &json!({}))];
        let sandbox = Sandbox::with(&json!({ "flags": flags }));
        let found = messages(&sandbox.attempt(sandbox.put("checkout", requiring(prerequisite))));
        assert_eq!(found.len(), usize::from(is_unmet), "{state} for {prerequisite}: {found:?}");
        assert!(!found.concat().contains("secret"));
    }
}
