use burgee_core::{
    model::{differences, noted},
    operations::experiments::{ChangeExperiment, ExperimentStep},
    summary::Summary,
};
use serde_json::{Value, json};

use crate::{
    plain, said,
    sandbox::{Sandbox, for_plan, parse},
};

/// `Value::Null` stands for a record that is not there.
#[track_caller]
fn assert_said(action: &str, before: &Value, after: &Value, expected: &[&str]) {
    assert_eq!(plain(Summary::of(action, &differences(before, after), &[], 0)), expected);
}

#[track_caller]
fn assert_noted(action: &str, facts: &Value, expected: &str) {
    assert_said(action, &Value::Null, facts, &[expected]);
}

#[test]
fn members_and_their_grants() {
    let ada = json!({ "id": "1", "email": "ada@example.com", "role": "editor", "hint": "abcd" });
    assert_noted("member.created", &ada, "Added ada@example.com as an editor.");
    assert_said("member.deleted", &ada, &Value::Null, &["Removed ada@example.com, who was an editor."]);
    assert_said(
        "member.updated",
        &json!({ "role": "editor", "hint": "a", "grants": [{ "projectId": "p", "role": "admin" }] }),
        &json!({ "role": "viewer", "hint": "b", "grants": [{ "projectId": "p", "envId": "e", "role": "editor" }] }),
        &[
            "Made a member a viewer instead of an editor.",
            "Gave a member a new token.",
            "Granted a member the role of editor in 1 environment.",
            "Withdrew from a member the role of admin in 1 project.",
        ],
    );
    let notes =
        json!({ "email": { "from": "ada", "to": "ada" }, "role": { "from": "viewer", "to": "owner" } });
    let summary = Summary::of("member.updated", &parse(notes), &[], 0);
    assert_eq!(plain(summary), ["Made ada an owner instead of a viewer."]);
}

#[test]
fn who_gets_into_a_workspace() {
    for (before, after, expected) in [
        (json!({ "requireSso": false }), json!({ "requireSso": true }), "Single sign-on is now required."),
        (
            json!({ "joinDomain": "a.example" }),
            json!({ "joinDomain": null }),
            "People at a.example may no longer join.",
        ),
    ] {
        assert_said("workspace.updated", &before, &after, &[expected]);
    }
    let ada = json!({ "id": "1", "email": "ada@example.com" });
    assert_noted("member.unlinked", &ada, "Unlinked ada@example.com from their single sign-on account.");
    assert_noted("member.signed_out", &ada, "Ended every sign-in and link of ada@example.com.");
}

#[test]
fn tokens_and_keys() {
    let token =
        json!({ "name": "CI", "actions": ["read", "off"], "projectId": "p", "keys": ["web-*"], "hint": "a" });
    assert_noted(
        "token.created",
        &token,
        "Created the API token CI, which may read and switch flags off in one project, for keys that match web-*.",
    );
    assert_said("token.deleted", &token, &Value::Null, &["Revoked the API token CI."]);
    assert_noted(
        "key.created",
        &json!({ "name": "Web", "kind": "client" }),
        "Created the client SDK key Web.",
    );
    assert_said(
        "key.updated",
        &json!({ "name": "a" }),
        &json!({ "name": "b" }),
        &["Renamed the SDK key \"a\" to \"b\"."],
    );
}

#[test]
fn workspaces_projects_and_environments() {
    let shop = json!({ "id": "1", "key": "shop", "name": "Web shop" });
    assert_noted("project.created", &shop, "Created the project Web shop (shop).");
    assert_said("environment.deleted", &shop, &Value::Null, &["Deleted the environment Web shop (shop)."]);
    assert_said(
        "workspace.updated",
        &json!({ "strictRateLimit": 0 }),
        &json!({ "strictRateLimit": 1200 }),
        &["The strict rate limit is now 1,200 requests a minute instead of unlimited."],
    );
    assert_said(
        "project.applied",
        &json!({ "environments.old": "Old" }),
        &json!({ "environments.qa": "QA" }),
        &["Deleted the environment old.", "Created the environment qa."],
    );
}

#[test]
fn protection() {
    let needs = |approvals: u8| json!({ "protection": { "approvals": approvals } });
    let after = |protection: Value| json!({ "environment": "live", "protection": protection });
    let one = after(json!({ "approvals": 1 }));
    assert_noted("environment.protected", &one, "Protected live: a change now needs 1 approval.");
    assert_said(
        "environment.protection_lowered",
        &needs(3),
        &one,
        &["Lowered the protection of live: a change now needs 1 approval instead of 3 approvals."],
    );
    assert_said(
        "environment.unprotected",
        &needs(2),
        &after(Value::Null),
        &["Lifted the protection of live: a change no longer needs 2 approvals."],
    );
}

#[test]
fn proposals() {
    let mut notes = json!({ "proposalId": "1", "proposer": "ada", "for": "checkout" });
    assert_noted("proposal.approved", &notes, "Approved the proposal by ada for checkout.");
    assert_noted(
        "proposal.bypassed",
        &notes,
        "Applied the proposal by ada for checkout without the approvals that it needed.",
    );
    notes["applyAt"] = "2027-03-01T09:00:00Z".into();
    assert_noted(
        "proposal.created",
        &notes,
        "Proposed a change to checkout, scheduled for 1 March 2027 at 09:00 UTC.",
    );
    notes["reason"] = "It lacks an approval.".into();
    assert_noted(
        "proposal.failed",
        &notes,
        "Could not apply the proposal by ada for checkout, scheduled for 1 March 2027 at 09:00 UTC: It lacks an approval.",
    );
}

#[test]
fn an_applied_proposal_also_tells_what_was_proposed() {
    let mut sandbox = Sandbox::with_rules(&[for_plan("pro")]);
    sandbox.save(sandbox.put_rules(&[]));
    let creation = sandbox.attempt(sandbox.experiment());
    let draft = sandbox.save(sandbox.experiment()).unwrap();
    let step = |step| sandbox.attempt(ChangeExperiment { experiment: draft.clone(), step });
    for mut checked in [
        sandbox.attempt(sandbox.promote("checkout")),
        creation,
        step(ExperimentStep::Update { name: Some(parse("Two pages".into())), variants: None, metrics: None }),
        step(ExperimentStep::Start),
        step(ExperimentStep::Delete),
    ] {
        let mut expected = said(&checked);
        expected.insert(0, "Applied the proposal by ada, approved by bob and eve.".into());
        checked.change.action = "proposal.applied".into();
        checked.change.notes.extend(noted(&json!({ "proposer": "ada", "approvedBy": ["bob", "eve"] })));
        assert_eq!(said(&checked), expected);
    }
}

#[test]
fn an_unknown_action_or_note_is_still_told() {
    assert_said(
        "beacon.lamp_replaced",
        &Value::Null,
        &json!({ "host": "a.example" }),
        &["Beacon lamp replaced.", "Set the host to \"a.example\"."],
    );
    assert_said(
        "workspace.updated",
        &json!({ "maxSeats": 5 }),
        &json!({ "maxSeats": 9 }),
        &["The max seats is now 9 instead of 5."],
    );
}
