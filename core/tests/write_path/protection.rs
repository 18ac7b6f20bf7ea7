use burgee_core::{
    model::Status,
    operations::{
        Operation,
        flags::{DefinitionPatch, DeleteFlag},
    },
    review::ReviewRequirement,
};
use serde_json::{Value, json};

use crate::support::{HOUR, Memory, document, flag, for_plan, parse, patch};

fn shop() -> Memory {
    let mut shop = Memory::with(
        &json!({ "segments": [{ "key": "staff" }], "flags": [{ "key": "cart", "type": "boolean" }] }),
    );
    shop.protect("production", 2);
    shop
}

fn approvals(shop: &Memory, operation: impl Operation) -> u8 {
    let checked = shop.checked(operation);
    assert!(!checked.change.is_empty());
    ReviewRequirement::of(&checked.change, &checked.after.environments).approvals
}

#[test]
fn only_what_a_protected_environment_serves_needs_review() {
    let shop = shop();
    assert_eq!(approvals(&shop, shop.set_rules("cart", "production", &[for_plan("pro")])), 2);
    assert_eq!(approvals(&shop, shop.set_rules("cart", "staging", &[for_plan("pro")])), 0);
    assert_eq!(
        approvals(
            &shop,
            patch("cart", DefinitionPatch { name: Some(parse(json!("Cart"))), ..DefinitionPatch::default() })
        ),
        0
    );
}

#[test]
fn a_definition_is_no_way_round() {
    let shop = shop();
    let unchanged = DefinitionPatch::default;
    for change in [
        DefinitionPatch { default_value: Some(json!(true).into()), ..unchanged() },
        DefinitionPatch { fallback_value: Some(json!(true).into()), ..unchanged() },
        DefinitionPatch { client_visible: Some(true), ..unchanged() },
        DefinitionPatch { status: Some(Status::Archived), ..unchanged() },
        DefinitionPatch { scheduled_at: Some(Some(shop.now.plus_seconds(HOUR))), ..unchanged() },
    ] {
        assert_eq!(approvals(&shop, patch("cart", change)), 2);
    }
    assert_eq!(approvals(&shop, DeleteFlag { flag: flag("cart"), only_if_archived: false }), 2);
}

#[test]
fn switching_off_needs_none_unless_something_rides_along() {
    let mut shop = shop();
    let master =
        |enabled| patch("cart", DefinitionPatch { enabled: Some(enabled), ..DefinitionPatch::default() });
    assert_eq!(approvals(&shop, master(false)), 0);
    assert_eq!(approvals(&shop, shop.switch("cart", "production", false)), 0);
    let off_with = |off_value: bool| json!({ "rules": [], "defaultValue": false, "enabled": false, "offValue": off_value });
    assert_eq!(approvals(&shop, shop.replace("cart", "production", off_with(false))), 0);
    assert_eq!(approvals(&shop, shop.replace("cart", "production", off_with(true))), 2);

    shop.save(shop.switch("cart", "production", false));
    assert_eq!(approvals(&shop, shop.switch("cart", "production", true)), 2);
}

#[test]
fn cancelling_a_launch_needs_none_but_cancelling_an_end_does() {
    for (is_on, needed) in [(false, 0), (true, 2)] {
        let mut shop = shop();
        let scheduled_at = Some(Some(shop.now.plus_seconds(HOUR)));
        shop.save(patch(
            "cart",
            DefinitionPatch { enabled: Some(is_on), scheduled_at, ..DefinitionPatch::default() },
        ));
        assert_eq!(
            approvals(
                &shop,
                patch("cart", DefinitionPatch { scheduled_at: Some(None), ..DefinitionPatch::default() })
            ),
            needed
        );
    }
}

#[test]
fn a_new_flag_needs_none_while_it_serves_its_zero() {
    let shop = shop();
    let creating = |state: Value| {
        let flags = json!([{ "key": "new", "type": "boolean", "environments": { "production": state } }]);
        approvals(&shop, document(&json!({ "flags": flags })))
    };
    assert_eq!(creating(json!({})), 0);
    assert_eq!(creating(json!({ "enabled": false, "rules": [for_plan("pro")] })), 0);
    assert_eq!(creating(json!({ "rules": [for_plan("pro")] })), 2);
    assert_eq!(creating(json!({ "offValue": true })), 2);
    assert_eq!(creating(json!({ "mutexGroup": "layout" })), 2);
}

#[test]
fn a_segment_needs_review_even_while_no_flag_uses_it() {
    let shop = shop();
    let filling = |environment: &str| {
        let segments = json!([{ "key": "staff", "environments": { environment: { "allowList": ["ann"] } } }]);
        approvals(&shop, document(&json!({ "segments": segments })))
    };
    assert_eq!((filling("production"), filling("staging")), (2, 0));
}
