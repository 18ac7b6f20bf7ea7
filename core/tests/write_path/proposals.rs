use burgee_core::{
    access::Principal,
    error::Code,
    model::{Id, Role},
    operations::{
        Operation,
        flags::{DefinitionPatch, DeleteFlag},
    },
    review::{
        Approval, Explanation, Present, Proposal, ProposalContent, ProposalRecord, ProposalStatus, Proposed,
        Replay, rights,
    },
};
use serde_json::json;

use crate::support::{
    HOUR, Memory, PROJECT, document, errors_metric, flag, for_plan, member, parse, patch, refusal, token,
};

fn shop() -> Memory {
    let state = json!({ "rules": [for_plan("pro"), for_plan("team")], "defaultValue": false });
    let mut shop = Memory::with(
        &json!({ "flags": [{ "key": "cart", "type": "boolean", "environments": { "production": state } }] }),
    );
    shop.protect("production", 1);
    shop.principal = member("ann", Role::Editor);
    shop
}

/// By way of its stored form.
fn propose(shop: &Memory, operation: impl Operation) -> Proposal {
    let proposed = Proposed::Change(shop.checked(operation).change.for_storage());
    Proposal {
        id: Id::from_u128(9),
        project_id: PROJECT,
        status: ProposalStatus::Pending,
        revision: 1,
        record: ProposalRecord::by(&shop.principal),
        content: parse(json!(ProposalContent { proposed, explanation: Explanation::default() })),
        expires_at: shop.now.plus_seconds(HOUR),
        created_at: shop.now,
    }
}

fn open_to_plans(shop: &Memory, plans: &[&str]) -> impl Operation + use<> {
    shop.set_rules("cart", "production", &plans.iter().map(|plan| for_plan(plan)).collect::<Vec<_>>())
}

fn apply(proposal: &Proposal) -> Replay<'_> {
    Replay { proposal, experiments: &[], allows_drift: false }
}

fn remake(proposal: &Proposal) -> Replay<'_> {
    Replay { allows_drift: true, ..apply(proposal) }
}

fn drift(shop: &Memory, proposal: &Proposal) -> String {
    proposal.drift(Present { snapshot: &shop.snapshot, experiments: &[] }).join(" ")
}

#[test]
fn a_stored_change_of_many_items_applies_as_it_would_have_at_once() {
    let mut shop = shop();
    let contents = json!({
        "environments": [{ "key": "production" }, { "key": "test" }],
        "segments": [{ "key": "staff", "environments": { "test": { "allowList": (0..500).map(|n| n.to_string()).collect::<Vec<_>>() } } }],
        "flags": [
            { "key": "cart", "type": "boolean", "name": "Cart", "environments": { "production": { "enabled": false } } },
            { "key": "pay", "type": "string", "environments": { "test": { "rules": [{ "if": { "$segment": "staff" }, "value": "card" }] } } },
        ],
    });
    let proposal = propose(&shop, document(&contents));
    assert!(!shop.checked(apply(&proposal)).change.chunks.is_empty());
    shop.save(apply(&proposal));
    assert!(shop.checked(document(&contents)).change.is_empty());
    assert_eq!(refusal(shop.attempt(apply(&proposal))), Code::ProposalDrift);
}

#[test]
fn edits_elsewhere_are_no_drift_and_are_kept() {
    let mut shop = shop();
    let proposal = propose(&shop, open_to_plans(&shop, &["pro"]));
    shop.save(shop.set_rules("cart", "staging", &[for_plan("free")]));
    shop.save(patch(
        "cart",
        DefinitionPatch { name: Some(parse(json!("Cart"))), ..DefinitionPatch::default() },
    ));
    shop.save(apply(&proposal));
    assert_eq!(shop.rules("cart", "production"), json!([for_plan("pro")]));
    assert_eq!(shop.rules("cart", "staging"), json!([for_plan("free")]));
    assert_eq!(shop.definition("cart").name.as_str(), "Cart");
}

#[test]
fn what_has_moved_is_never_applied_even_if_it_has_moved_back() {
    let mut shop = shop();
    let proposal = propose(&shop, open_to_plans(&shop, &["pro"]));
    shop.save(open_to_plans(&shop, &["pro", "team", "enterprise"]));
    assert!(drift(&shop, &proposal).contains("enterprise"), "{}", drift(&shop, &proposal));
    shop.save(open_to_plans(&shop, &["pro", "team"]));
    assert_eq!(refusal(shop.attempt(apply(&proposal))), Code::ProposalDrift);
    shop.save(DeleteFlag { flag: flag("cart"), only_if_archived: false });
    assert_eq!(drift(&shop, &proposal), "The flag \"cart\" has been deleted.");
}

#[test]
fn a_rollout_does_not_start_with_a_guard_that_was_redefined_after_it_was_proposed() {
    let mut shop = shop();
    shop.save(errors_metric("Errors", "error"));
    let proposal = propose(&shop, shop.start_rollout("cart", "production", &json!(null)));
    shop.save(errors_metric("Checkout errors", "error"));
    assert_eq!(shop.checked(apply(&proposal)).change.rollouts.len(), 1);

    shop.save(errors_metric("Checkout errors", "heartbeat"));
    assert_eq!(
        drift(&shop, &proposal),
        "The metric \"errors\", which guards the rollout, now measures something else."
    );
    assert_eq!(refusal(shop.attempt(apply(&proposal))), Code::ProposalDrift);
    let remade = shop.checked(remake(&proposal)).change;
    assert_eq!(remade.rollouts[0].latest().guards[0].event.as_str(), "heartbeat");
}

#[test]
fn making_it_again_keeps_other_rules_and_a_switch_off() {
    let mut shop = shop();
    let proposal = propose(&shop, open_to_plans(&shop, &["plus", "team"]));
    shop.save(open_to_plans(&shop, &["pro", "business"]));
    shop.save(shop.switch("cart", "production", false));
    shop.save(remake(&proposal));
    assert_eq!(shop.rules("cart", "production"), json!([for_plan("plus"), for_plan("business")]));
    assert!(!shop.state("cart", "production").enabled);
}

#[test]
fn making_it_again_refuses_two_edits_of_one_rule() {
    let mut shop = shop();
    let proposal = propose(&shop, open_to_plans(&shop, &["plus", "team"]));
    shop.save(open_to_plans(&shop, &["max", "team"]));
    assert_eq!(refusal(shop.attempt(remake(&proposal))), Code::ProposalDrift);
}

#[test]
fn making_it_again_never_reverses_a_schedule() {
    let master =
        |enabled| patch("cart", DefinitionPatch { enabled: Some(enabled), ..DefinitionPatch::default() });
    for is_on in [true, false] {
        let mut shop = shop();
        shop.save(master(is_on));
        let scheduled_at = Some(shop.now.plus_seconds(HOUR));
        let schedule = DefinitionPatch { scheduled_at: Some(scheduled_at), ..DefinitionPatch::default() };
        let proposal = propose(&shop, patch("cart", schedule));

        shop.save(master(!is_on));
        assert_eq!(refusal(shop.attempt(remake(&proposal))), Code::ProposalDrift);

        shop.save(master(is_on));
        shop.save(remake(&proposal));
        assert_eq!(
            (shop.definition("cart").enabled, shop.definition("cart").scheduled_at),
            (is_on, scheduled_at)
        );
    }
}

#[test]
fn neither_the_author_nor_a_tokens_maker_nor_a_viewer_reviews() {
    let mut shop = shop();
    let (ann, bob) = (shop.principal.clone(), member("bob", Role::Editor));
    let by_ann = propose(&shop, open_to_plans(&shop, &[]));
    shop.principal = token(json!({ "createdBy": ann.actor().id }));
    let by_her_token = propose(&shop, open_to_plans(&shop, &[]));
    for proposal in [by_ann, by_her_token] {
        let review = |who: &Principal| {
            rights::review(who, &proposal, &proposal.requirement(&shop.snapshot.environments))
        };
        assert_eq!(refusal(review(&ann)), Code::OwnProposal);
        assert_eq!(refusal(review(&member("vi", Role::Viewer))), Code::InsufficientRole);
        assert!(review(&bob).is_ok());
    }
}

#[test]
fn an_approval_counts_once_and_only_while_its_member_may_edit() {
    let mut shop = shop();
    let mut proposal = propose(&shop, open_to_plans(&shop, &[]));
    let approval =
        Approval { actor: member("bob", Role::Editor).actor(), comment: None, created_at: shop.now };
    assert!(proposal.approve(approval.clone()));
    assert!(!proposal.approve(approval));
    let with_bob_as = |shop: &Memory, role| {
        let bob = member("bob", role).credential().cloned();
        rights::require_approvals(
            &proposal,
            &proposal.requirement(&shop.snapshot.environments),
            bob.as_slice(),
        )
    };
    assert!(with_bob_as(&shop, Role::Editor).is_ok());
    assert_eq!(refusal(with_bob_as(&shop, Role::Viewer)), Code::ApprovalsMissing);
    shop.protect("production", 2);
    assert_eq!(refusal(with_bob_as(&shop, Role::Editor)), Code::ApprovalsMissing);
}
