use burgee_core::{
    access::{Visibility, may_change},
    change::Surroundings,
    error::Code,
    model::{Access, Role, RoleGrant},
    operations::flags::{DefinitionPatch, DeleteFlag, UpdateFlag},
    review::rights,
};
use burgee_engine::Key;
use serde_json::json;

use crate::support::{Memory, PROJECT, flag, for_plan, holder, patch, refusal, token};

fn shop() -> Memory {
    let needs_cart = json!({ "production": { "prerequisites": [{ "key": "web.cart", "value": true }] } });
    Memory::with(&json!({
        "flags": [{ "key": "web.cart", "type": "boolean" }, { "key": "secret", "type": "boolean", "environments": needs_cart }],
    }))
}

fn master_off() -> UpdateFlag {
    patch("web.cart", DefinitionPatch { enabled: Some(false), ..DefinitionPatch::default() })
}

#[test]
fn a_token_for_one_environment_changes_no_other_and_no_definition() {
    let mut shop = shop();
    shop.principal = token(json!({ "envId": shop.env("staging") }));
    assert!(shop.attempt(shop.switch("web.cart", "staging", false)).is_ok());
    assert_eq!(refusal(shop.attempt(shop.switch("web.cart", "production", false))), Code::ScopeDenied);
    assert_eq!(refusal(shop.attempt(master_off())), Code::ScopeDenied);
}

#[test]
fn key_patterns_cover_what_a_change_reaches() {
    let mut shop = shop();
    shop.principal = token(json!({ "keys": ["web.*"] }));
    assert_eq!(refusal(shop.attempt(shop.switch("secret", "staging", false))), Code::ScopeDenied);
    let edit_in = |environment: &str| {
        let checked = shop.checked(shop.set_rules("web.cart", environment, &[for_plan("pro")]));
        let affected = Surroundings::of_project(&checked, shop.snapshot.clone()).affected(&checked.change);
        may_change::results_of(&shop.principal, affected.values().flatten().map(String::as_str))
    };
    assert!(edit_in("staging").is_ok());
    assert_eq!(refusal(edit_in("production")), Code::ScopeDenied);
}

#[test]
fn neither_a_snapshot_nor_an_error_shows_a_hidden_key() {
    let shop = shop();
    let limited = token(json!({ "keys": ["web.*"] }));
    let visibility = Visibility::of(&limited);
    assert!(visibility.snapshot(shop.snapshot.clone()).flags.keys().map(Key::as_str).eq(["web.cart"]));

    let error = shop.attempt(DeleteFlag { flag: flag("web.cart"), only_if_archived: false }).err().unwrap();
    assert!(error.error.contains("secret"));
    assert!(!visibility.error(error).error.contains("secret"));
}

#[test]
fn a_grant_makes_a_viewer_the_editor_of_one_environment() {
    let shop = shop();
    let grants =
        vec![RoleGrant { project_id: PROJECT, env_id: Some(shop.env("staging")), role: Role::Editor }];
    let viewer = holder("vi", Access::Member { role: Role::Viewer, grants });
    let may_make = |change| rights::make(&viewer, &change, &shop.snapshot.project);

    assert!(may_make(shop.checked(shop.switch("web.cart", "staging", false)).change).is_ok());
    assert_eq!(
        refusal(may_make(shop.checked(shop.switch("web.cart", "production", false)).change)),
        Code::InsufficientRole
    );
    assert_eq!(refusal(may_make(shop.checked(master_off()).change)), Code::InsufficientRole);
}
