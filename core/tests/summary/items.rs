use burgee_core::{
    model::{Space, Status},
    operations::{
        experiments::{ChangeExperiment, ExperimentStep},
        flags::{DefinitionPatch, ReshapeFlag, RunSchedules, UpdateFlag},
    },
};
use serde_json::{Value, json};

use crate::{
    item, said, said_of,
    sandbox::{Sandbox, document, flag, for_plan, parse, patch, users},
};

fn change(from: impl Into<Value>, to: impl Into<Value>) -> Value {
    json!({ "from": from.into(), "to": to.into() })
}

#[test]
fn keys_added_to_and_removed_from_a_segment_are_counted_and_named_if_few() {
    let mut sandbox = Sandbox::with(&json!({ "segments": [{ "key": "beta-testers" }] }));
    let lists = |sandbox: &Sandbox, state| sandbox.put_segment("beta-testers", state);
    assert_eq!(
        said(&sandbox.attempt(lists(&sandbox, json!({ "allowList": users(0..5000) })))),
        ["Added 5,000 keys to beta-testers."]
    );
    sandbox.save(lists(&sandbox, json!({ "allowList": ["ada", "bob"] })));
    assert_eq!(
        said(&sandbox.attempt(lists(&sandbox, json!({ "allowList": ["ada"], "denyList": ["bob", "eve"] })))),
        [
            "Removed 1 key from the allow list of beta-testers: bob.",
            "Added 2 keys to the deny list of beta-testers: bob and eve.",
        ]
    );
}

#[test]
fn a_long_list_with_only_a_digest_is_not_said_to_have_gained_or_lost_keys() {
    let said_of_counts = |to: u32| {
        let lists = change(json!({ "count": 200, "digest": "a" }), json!({ "count": to, "digest": "b" }));
        said_of(
            "segment.state_updated",
            &[item(Space::Segment, "beta", Some("live"), json!({ "allowList": lists }))],
            1,
        )
    };
    assert_eq!(
        said_of_counts(1200),
        ["Changed the allow list of beta, which now has 1,200 keys instead of 200."]
    );
    assert_eq!(said_of_counts(200), ["Changed the allow list of beta, which still has 200 keys."]);
}

#[test]
fn each_part_of_a_state_is_told() {
    let sandbox = Sandbox::with(&json!({ "flags": [flag("checkout", &json!({})), flag("api", &json!({}))] }));
    let state = json!({
        "enabled": false, "rules": [], "defaultValue": true, "offValue": false,
        "prerequisites": [{ "key": "api" }], "mutexGroup": "pages",
    });
    assert_eq!(
        said(&sandbox.attempt(sandbox.put("checkout", state))),
        [
            "Switched checkout off in production.",
            "Added the prerequisite that api serves true.",
            "Joined the mutex group pages, in which each person gets only one flag.",
            "Set the default value to true.",
            "Set the off value to false.",
        ]
    );
}

#[test]
fn a_large_value_is_told_by_where_it_differs() {
    let said_of_default = |from: Value, to: Value| {
        let changes = json!({ "defaultValue": change(from, to) });
        said_of("flag.state_updated", &[item(Space::Flag, "limits", Some("live"), changes)], 1)
    };
    assert_eq!(
        said_of_default(
            json!({ "a": 1, "http": { "ms": 20 }, "b": 2 }),
            json!({ "a": 1, "http": { "ms": 30 }, "c": 3 })
        ),
        [
            "The default value is now an object in which http.ms is 30 instead of 20; c is added as 3; b is removed."
        ]
    );
    let lead = "x".repeat(20);
    assert_eq!(
        said_of_default(("x".repeat(9000) + "old").into(), ("x".repeat(9000) + "new").into()),
        [format!("The default value is now \"…{lead}new\" instead of \"…{lead}old\".")]
    );
}

#[test]
fn a_change_that_spans_several_names_each_and_folds_environments() {
    let sandbox = Sandbox::with(
        &json!({ "flags": [flag("a", &json!({ "rules": [for_plan("pro")] })), flag("old", &json!({}))] }),
    );
    let mut edited = flag("a", &json!({ "rules": [for_plan("team")] }));
    edited["environments"]["staging"]["defaultValue"] = true.into();
    let mut new = flag("new", &json!({ "rules": [for_plan("pro")] }));
    new["environments"]["production"] = json!({ "enabled": false });
    let segment = json!({ "key": "beta", "environments": { "staging": { "allowList": ["ada"] } } });
    let mut sentences =
        said(&sandbox.attempt(document(&json!({ "flags": [edited, new], "segments": [segment] }))));
    sentences.sort();
    assert_eq!(
        sentences,
        [
            "Applied a project document to 3 flags and 1 segment.",
            "Created the boolean flag new.",
            "Created the segment beta.",
            "Deleted the flag old.",
            "In production it is switched off, and has the default value false; in staging it has 1 rule \
             (serve true when plan is pro) and the default value false.",
            "In staging it has 1 allowed key.",
            "a in production and staging, rule 1: now checks whether plan is team instead of pro.",
            "a in staging: set the default value to true.",
        ]
    );
}

#[test]
fn a_promotion_names_its_flag_even_if_there_is_one_and_says_nothing_if_nothing_changes() {
    let mut sandbox = Sandbox::with_rules(&[for_plan("pro")]);
    assert_eq!(said(&sandbox.attempt(sandbox.promote("checkout"))), [""; 0]);
    sandbox.save(sandbox.put_rules(&[]));
    assert_eq!(
        said(&sandbox.attempt(sandbox.promote("checkout"))),
        [
            "Promoted 1 flag from staging to production.",
            "checkout in production: added rule 1: serve true when plan is pro."
        ]
    );
}

#[test]
fn each_part_of_a_definition_is_told() {
    let sandbox = Sandbox::with_rules(&[]);
    let edits = DefinitionPatch {
        name: Some(parse("Checkout".into())),
        tags: Some(parse(json!(["web"]))),
        status: Some(Status::Archived),
        client_visible: Some(true),
        enabled: Some(false),
        ..DefinitionPatch::default()
    };
    let update = UpdateFlag { key: Some(parse("pay".into())), ..patch("checkout", edits) };
    assert_eq!(
        said(&sandbox.attempt(ReshapeFlag { update, has_experiments: false })),
        [
            "Made pay visible to client SDK keys.",
            "Turned the master switch of pay off, so it is off in every environment.",
            "Changed the key checkout to pay.",
            "The name of pay is now \"Checkout\" instead of \"checkout\".",
            "Archived pay, so it is no longer served.",
            "Added the tag web to pay.",
        ]
    );
}

#[test]
fn a_schedule_is_told_when_it_is_set_and_when_it_runs() {
    let mut sandbox = Sandbox::with_rules(&[]);
    let due = parse("2027-03-01T09:00:00Z".into());
    let schedule =
        || patch("checkout", DefinitionPatch { scheduled_at: Some(Some(due)), ..DefinitionPatch::default() });
    assert_eq!(
        said(&sandbox.attempt(schedule())),
        ["The master switch of checkout is scheduled to flip on 1 March 2027 at 09:00 UTC."]
    );
    sandbox.save(schedule());
    sandbox.now = due;
    assert_eq!(
        said(&sandbox.attempt(RunSchedules(vec![sandbox.snapshot.flags["checkout"].id]))),
        ["Turned the master switch of checkout off, as scheduled, so it is off in every environment."]
    );
}

#[test]
fn each_step_of_an_experiment_is_one_sentence() {
    let mut sandbox = Sandbox::with_rules(&[]);
    let split = "a split of 50% false (control) and 50% true (new)";
    assert_eq!(
        said(&sandbox.attempt(sandbox.experiment())),
        [format!("Created the experiment One page on checkout in production, as a draft, with {split}.")]
    );
    let mut experiment = sandbox.save(sandbox.experiment()).unwrap();
    let steps: [(fn() -> ExperimentStep, String); 3] = [
        (|| ExperimentStep::Start, format!("Started an experiment on checkout in production, with {split}.")),
        (
            || ExperimentStep::Stop,
            format!("Stopped the experiment on checkout in production, which had {split}."),
        ),
        (|| ExperimentStep::Delete, "Deleted the experiment One page on checkout in production.".into()),
    ];
    for (step, expected) in steps {
        let operation = || ChangeExperiment { experiment: experiment.clone(), step: step() };
        assert_eq!(said(&sandbox.attempt(operation())), [expected]);
        experiment = sandbox.save(operation()).unwrap();
    }
}

#[test]
fn a_version_tells_its_two_switches_apart() {
    let version = |action, space, diff| said_of(action, &[item(space, "checkout", Some("live"), diff)], 1);
    let diff = json!({ "masterEnabled": change(false, true), "enabled": change(true, false), "archived": change(true, false) });
    assert_eq!(
        version("flag.updated", Space::Flag, diff),
        [
            "Turned the master switch of checkout on.",
            "Restored checkout from the archive.",
            "Switched checkout off in live."
        ]
    );
    let arrival =
        json!({ "key": change((), "checkout"), "type": change((), "json"), "rules": change((), json!([])) });
    assert_eq!(version("flag.created", Space::Flag, arrival.clone()), ["Created the JSON flag checkout."]);
    assert_eq!(
        version("environment.created", Space::Flag, arrival),
        ["Created the environment.", "Added the JSON flag checkout."]
    );
    let departure = json!({ "rules": change(json!([]), ()), "allowList": change(json!([]), ()) });
    assert_eq!(version("segment.deleted", Space::Segment, departure), ["Deleted the segment checkout."]);
}

#[test]
fn a_workspace_flag_has_no_master_switch() {
    let entry = |action, changes| said_of(action, &[item(Space::Flag, "beta", None, changes)], 1);
    assert_eq!(
        entry("feature_flag.updated", json!({ "enabled": change(false, true), "percentage": change(0, 40) })),
        ["Switched the workspace flag beta on.", "The percentage of beta is now 40% instead of 0%."]
    );
    assert_eq!(
        entry("feature_flag.override_set", json!({ "override_enabled": change((), false) })),
        ["Overrode beta to be off for this workspace."]
    );
    assert_eq!(
        entry("feature_flag.created", json!({ "key": change((), "beta"), "enabled": change((), false) })),
        ["Created the workspace flag beta, switched off."]
    );
}

#[test]
fn items_whose_changes_are_left_out_are_still_counted() {
    let bare: Vec<_> =
        users(0..20).iter().map(|key| item(Space::Flag, key, Some("live"), json!({}))).collect();
    assert_eq!(
        said_of("project.applied", &bare, 500),
        [
            "Applied a project document to 500 flags or segments.",
            "Changed user-0, user-1, user-2, user-3, user-4 and 495 other flags or segments.",
        ]
    );
    assert_eq!(said_of("flag.updated", &[], 30), ["Changed 30 flags or segments."]);
    assert_eq!(said_of("flag.state_updated", &bare[..1], 1), ["Changed user-0 in live."]);
}

#[test]
fn there_are_at_most_100_sentences_and_one_that_counts_the_rest() {
    let switched =
        |key: &String| item(Space::Flag, key, Some("live"), json!({ "enabled": change(true, false) }));
    let sentences =
        said_of("project.applied", &users(0..10_000).iter().map(switched).collect::<Vec<_>>(), 10_000);
    assert_eq!(sentences[99..], ["Switched user-98 off in live.", "…and 9,901 more changes."]);

    let sandbox = Sandbox::with_rules(&[]);
    let rules: Vec<_> = users(0..101).iter().map(|plan| for_plan(plan)).collect();
    assert_eq!(said(&sandbox.attempt(sandbox.put_rules(&rules)))[100..], ["…and 1 more change."]);
    assert_eq!(said(&sandbox.attempt(sandbox.put_rules(&rules[..100]))).len(), 100);
}
