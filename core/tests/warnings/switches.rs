use burgee_core::{
    model::Timestamp,
    operations::flags::{DefinitionPatch, RunSchedules, UpdateFlag},
};
use serde_json::json;

use crate::{
    NONE, codes, messages,
    sandbox::{Sandbox, document, flag, for_plan, parse, patch, users},
    warnings_of,
};

fn master(enabled: bool) -> UpdateFlag {
    patch("checkout", DefinitionPatch { enabled: Some(enabled), ..DefinitionPatch::default() })
}

fn schedule(at: Option<Timestamp>) -> UpdateFlag {
    patch("checkout", DefinitionPatch { scheduled_at: Some(at), ..DefinitionPatch::default() })
}

#[test]
fn going_from_off_to_on_warns_by_any_route() {
    let mut sandbox = Sandbox::with_rules(&[]);
    assert_eq!(codes(&sandbox.attempt(sandbox.switch("checkout", false))), NONE);
    sandbox.save(sandbox.switch("checkout", false));
    let with_a_new_flag = json!({ "flags": [flag("checkout", &json!({})), flag("new", &json!({}))] });
    for checked in [
        sandbox.attempt(sandbox.switch("checkout", true)),
        sandbox.attempt(sandbox.promote("checkout")),
        sandbox.attempt(document(&with_a_new_flag)),
    ] {
        assert_eq!(codes(&checked), ["switches_on"]);
        let warning = &warnings_of(&checked)[0];
        assert_eq!((warning.key.as_str(), warning.env_id), ("checkout", Some(sandbox.env("production"))));
    }
    assert_eq!(codes(&sandbox.attempt(sandbox.put_rules(&[for_plan("pro")]))), NONE);
}

#[test]
fn a_switch_warns_only_where_the_other_is_on() {
    let mut sandbox = Sandbox::with_rules(&[]);
    sandbox.save(sandbox.switch("checkout", false));
    sandbox.save(master(false));
    assert_eq!(codes(&sandbox.attempt(sandbox.switch("checkout", true))), ["stays_off"]);
    let environments: Vec<_> =
        warnings_of(&sandbox.attempt(master(true))).iter().map(|warning| warning.env_id).collect();
    assert_eq!(environments, [Some(sandbox.env("staging"))]);
}

#[test]
fn true_when_off_warns_when_it_is_set_and_when_it_comes_to_be_served() {
    let mut sandbox = Sandbox::with_rules(&[]);
    let state = json!({ "rules": [], "defaultValue": true, "offValue": true });
    assert_eq!(
        codes(&sandbox.attempt(sandbox.put("checkout", json!({ "rules": [], "defaultValue": true })))),
        NONE
    );
    assert_eq!(codes(&sandbox.attempt(sandbox.put("checkout", state.clone()))), ["off_serves_true"]);
    sandbox.save(sandbox.put("checkout", state));
    assert_eq!(codes(&sandbox.attempt(sandbox.put_rules(&[for_plan("pro")]))), NONE);
    assert_eq!(codes(&sandbox.attempt(sandbox.switch("checkout", false))), ["off_serves_true"]);
    assert_eq!(codes(&sandbox.attempt(master(false))), ["off_serves_true"]);
}

#[test]
fn a_config_that_is_true_is_an_ordinary_setting() {
    let config = json!({ "key": "retries", "kind": "config", "type": "boolean", "defaultValue": true });
    assert_eq!(codes(&Sandbox::with(&json!({})).attempt(document(&json!({ "flags": [config] })))), NONE);
}

#[test]
fn a_schedule_that_is_lost_on_the_way_warns_and_one_that_runs_or_is_cleared_does_not() {
    let (mut sandbox, due) = (Sandbox::with_rules(&[]), parse("2027-03-01T09:00:00Z".into()));
    sandbox.save(schedule(Some(due)));
    assert_eq!(
        messages(&sandbox.attempt(master(false))),
        ["This cancels the schedule for 1 March 2027 at 09:00 UTC, which would have switched checkout off. \
          Schedule it again if you still want a change then."]
    );
    let without_it = json!({ "flags": [flag("checkout", &json!({}))] });
    assert_eq!(codes(&sandbox.attempt(document(&without_it))), ["cancels_schedule"]);
    assert_eq!(codes(&sandbox.attempt(schedule(None))), NONE);
    sandbox.now = due;
    assert_eq!(codes(&sandbox.attempt(RunSchedules(vec![sandbox.snapshot.flags["checkout"].id]))), NONE);
}

#[test]
fn one_code_cannot_crowd_out_another() {
    let project =
        |state| json!({ "flags": users(0..50).iter().map(|key| flag(key, &state)).collect::<Vec<_>>() });
    let sandbox = Sandbox::with(&project(json!({ "enabled": false })));
    let found = codes(&sandbox.attempt(document(&project(json!({ "rules": [for_plan("pro ")] })))));
    assert_eq!(found, [["switches_on"; 20], ["stray_whitespace"; 20]].concat());
}
