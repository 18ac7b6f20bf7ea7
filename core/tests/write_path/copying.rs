use burgee_core::{
    error::Code,
    operations::{
        copying::{Promote, RollBack, Skipped},
        flags::{DefinitionPatch, DeleteFlag, ReshapeFlag, UpdateFlag},
        segments::DeleteSegment,
    },
};
use serde_json::json;

use crate::support::{Memory, document, errors_metric, flag, for_plan, key, patch, refusal};

fn shop() -> Memory {
    let for_staff = json!({ "if": { "$segment": "staff" }, "value": true });
    Memory::with(&json!({
        "segments": [{ "key": "staff", "environments": { "staging": { "allowList": ["ann"] } } }],
        "flags": [
            { "key": "cart", "type": "boolean", "environments": { "staging": { "rules": [for_staff] }, "production": { "enabled": false } } },
            { "key": "pay", "type": "boolean", "environments": { "staging": { "rules": [for_plan("pro")] } } },
        ],
    }))
}

fn promote_cart(shop: &Memory) -> Promote {
    let (env_id, from) = (shop.env("production"), shop.env("staging"));
    Promote { env_id, from, keys: Some(vec![key("cart")]), keep_switches: false, brings_segments: true }
}

fn back_to_now(shop: &Memory) -> RollBack {
    RollBack {
        env_id: shop.env("staging"),
        version: 1,
        entries: shop.ruleset("staging"),
        keys: None,
        keep_switches: false,
    }
}

fn keys(skipped: &[Skipped]) -> Vec<&str> {
    skipped.iter().map(|skipped| skipped.key.as_str()).collect()
}

#[test]
fn promotion_brings_a_flag_with_its_switch_and_its_segments() {
    let mut shop = shop();
    let touched: Vec<_> =
        shop.checked(promote_cart(&shop)).change.touched().map(|part| part.key.to_owned()).collect();
    assert_eq!(touched, ["cart", "staff"]);
    shop.save(promote_cart(&shop));
    assert_eq!(shop.state("cart", "production"), shop.state("cart", "staging"));
}

#[test]
fn promotion_can_leave_switches_and_segments() {
    let mut shop = shop();
    let careful =
        |shop: &Memory| Promote { keep_switches: true, brings_segments: false, ..promote_cart(shop) };
    assert!(shop.checked(careful(&shop)).change.segments.is_empty());
    assert_eq!(keys(&shop.save(careful(&shop))), ["cart"]);
    assert!(!shop.state("cart", "production").enabled);
    assert_eq!(shop.rules("cart", "production"), shop.rules("cart", "staging"));
}

#[test]
fn promotion_leaves_a_segment_that_only_the_sources_rollout_uses() {
    let mut shop = shop();
    shop.save(errors_metric("Errors", "error"));
    shop.save(shop.start_rollout("pay", "staging", &json!({ "$segment": "staff" })));
    let change = shop.checked(Promote { keys: Some(vec![key("pay")]), ..promote_cart(&shop) }).change;
    assert_eq!(change.touched().map(|part| part.key).collect::<Vec<_>>(), ["pay"]);
}

#[test]
fn promotion_refuses_its_own_environment_and_unknown_keys() {
    let shop = shop();
    assert_eq!(
        refusal(shop.attempt(Promote { from: shop.env("production"), ..promote_cart(&shop) })),
        Code::InvalidRequest
    );
    assert_eq!(
        refusal(shop.attempt(Promote { keys: Some(vec![key("none")]), ..promote_cart(&shop) })),
        Code::NotFound
    );
}

#[test]
fn a_rollback_follows_a_rename_and_reports_what_it_cannot_restore() {
    let mut shop = shop();
    let rollback = back_to_now(&shop);
    shop.save(shop.set_rules("pay", "staging", &[]));
    let update = UpdateFlag { key: Some(key("checkout")), ..patch("pay", DefinitionPatch::default()) };
    shop.save(ReshapeFlag { update, has_experiments: false });
    shop.save(DeleteFlag { flag: flag("cart"), only_if_archived: false });
    shop.save(document(&json!({ "flags": [{ "key": "later", "type": "string" }] })));

    assert_eq!(keys(&shop.save(rollback)), ["later", "cart"]);
    assert_eq!(shop.rules("checkout", "staging"), json!([for_plan("pro")]));
}

#[test]
fn a_rollback_can_leave_a_flag_off_and_always_leaves_the_master_switch() {
    let mut shop = shop();
    let rollback = RollBack { keep_switches: true, ..back_to_now(&shop) };
    shop.save(shop.switch("pay", "staging", false));
    shop.save(patch("cart", DefinitionPatch { enabled: Some(false), ..DefinitionPatch::default() }));

    assert_eq!(keys(&shop.save(rollback)), ["cart", "pay"]);
    assert!(!shop.state("pay", "staging").enabled && !shop.definition("cart").enabled);
}

#[test]
fn a_rollback_skips_a_segment_that_used_one_since_deleted_and_restores_the_rest() {
    let mut shop = shop();
    let testers = |rules| json!({ "key": "testers", "environments": { "staging": { "rules": rules } } });
    let segments = json!([{ "key": "interns" }, testers(json!([{ "if": { "$segment": "interns" } }]))]);
    shop.save(document(&json!({ "segments": segments })));
    let rollback = back_to_now(&shop);
    shop.save(document(&json!({ "segments": [testers(json!([]))] })));
    shop.save(DeleteSegment { key: "interns".into() });
    shop.save(shop.set_rules("pay", "staging", &[]));

    assert_eq!(keys(&shop.save(rollback)), ["testers", "interns"]);
    assert_eq!(shop.rules("pay", "staging"), json!([for_plan("pro")]));
}
