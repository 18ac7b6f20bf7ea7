use burgee_core::{
    change::Surroundings,
    error::Code,
    model::{Definition, FlagDefinition, FlagKind},
    operations::flags::{CreateFlag, DefinitionPatch, DeleteFlag, ReshapeFlag, RunSchedules, UpdateFlag},
};
use burgee_engine::ValueType;
use serde_json::json;

use crate::support::{HOUR, Memory, flag, for_plan, key, patch, refusal};

fn shop() -> Memory {
    Memory::with(&json!({
        "segments": [{ "key": "staff" }],
        "flags": [
            { "key": "cart", "type": "boolean" },
            { "key": "pay", "type": "boolean", "environments": { "production": { "prerequisites": [{ "key": "cart", "value": true }] } } },
        ],
    }))
}

fn master_switch(enabled: bool) -> UpdateFlag {
    patch("cart", DefinitionPatch { enabled: Some(enabled), ..DefinitionPatch::default() })
}

fn schedule(shop: &mut Memory) {
    let scheduled_at = Some(Some(shop.now.plus_seconds(HOUR)));
    shop.save(patch("cart", DefinitionPatch { scheduled_at, ..DefinitionPatch::default() }));
}

fn run_schedules(shop: &mut Memory) {
    shop.save(RunSchedules(vec![shop.snapshot.flags["cart"].id]));
}

fn rename(old: &str, new: &str) -> ReshapeFlag {
    let update = UpdateFlag { key: Some(key(new)), ..patch(old, DefinitionPatch::default()) };
    ReshapeFlag { update, has_experiments: false }
}

fn create(name: &str, default_value: bool) -> CreateFlag {
    let definition =
        FlagDefinition::new(&key(name), FlagKind::Flag, ValueType::Boolean, json!(default_value).into());
    CreateFlag { key: key(name), setting: definition.blank_setting(), definition }
}

#[test]
fn a_schedule_runs_once_and_not_before_its_time() {
    let mut shop = shop();
    schedule(&mut shop);
    run_schedules(&mut shop);
    assert!(shop.definition("cart").enabled);
    shop.now = shop.now.plus_seconds(HOUR);
    for _ in 0..2 {
        run_schedules(&mut shop);
        assert!(!shop.definition("cart").enabled);
    }
}

#[test]
fn switching_off_by_hand_cancels_the_schedule_that_would_now_switch_on() {
    let mut shop = shop();
    schedule(&mut shop);
    shop.save(master_switch(false));
    shop.now = shop.now.plus_seconds(2 * HOUR);
    run_schedules(&mut shop);
    assert!(!shop.definition("cart").enabled);
    assert_eq!(shop.definition("cart").scheduled_at, None);
}

#[test]
fn repeating_a_time_that_has_run_inverts_nothing() {
    let mut shop = shop();
    let launch = shop.now.plus_seconds(HOUR);
    let form = || {
        patch(
            "cart",
            DefinitionPatch {
                enabled: Some(false),
                scheduled_at: Some(Some(launch)),
                ..DefinitionPatch::default()
            },
        )
    };
    shop.save(form());
    shop.now = launch;
    run_schedules(&mut shop);
    shop.save(master_switch(false));
    assert!(shop.checked(form()).change.is_empty());
}

#[test]
fn a_boolean_flag_is_false_when_off_whatever_its_default() {
    let mut shop = shop();
    shop.save(create("banner", true));
    shop.save(patch(
        "cart",
        DefinitionPatch { default_value: Some(json!(true).into()), ..DefinitionPatch::default() },
    ));
    for name in ["banner", "cart"] {
        assert_eq!(shop.definition(name).default_value.unpack(), true);
        assert_eq!(shop.definition(name).off_value_in(shop.state(name, "production")).unpack(), false);
    }
}

#[test]
fn a_rename_keeps_the_salt_and_takes_prerequisites_along() {
    let mut shop = shop();
    shop.save(rename("cart", "basket"));
    assert_eq!(shop.definition("basket").salt, "cart");
    assert_eq!(shop.state("pay", "production").prerequisites[0].key.as_str(), "basket");
    assert_eq!(refusal(shop.attempt(rename("basket", "pay"))), Code::KeyCollision);
}

#[test]
fn a_new_flag_under_a_freed_key_has_buckets_of_its_own() {
    let mut shop = shop();
    shop.save(rename("cart", "basket"));
    shop.save(create("cart", false));
    assert_eq!(shop.definition("cart").salt, "cart/2");
}

#[test]
fn references_stay_whole_and_form_no_cycle() {
    let shop = shop();
    assert_eq!(
        refusal(shop.attempt(DeleteFlag { flag: flag("cart"), only_if_archived: false })),
        Code::InUse
    );
    let needing = |other: &str| {
        let state =
            json!({ "rules": [], "defaultValue": false, "prerequisites": [{ "key": other, "value": true }] });
        shop.attempt(shop.replace("cart", "production", state))
    };
    assert_eq!(refusal(needing("pay")), Code::InvalidRequest);
    assert_eq!(refusal(needing("nothing")), Code::InvalidRequest);
}

#[test]
fn saving_what_is_there_is_no_change() {
    let mut shop = shop();
    shop.save(shop.set_rules("cart", "staging", &[for_plan("pro")]));
    assert!(shop.checked(shop.set_rules("cart", "staging", &[for_plan("pro")])).change.is_empty());
    assert!(shop.checked(master_switch(true)).change.is_empty());
}

#[test]
fn a_change_reaches_the_flags_that_depend_on_it_in_that_environment_alone() {
    let shop = shop();
    let affected_in = |environment: &str| {
        let checked = shop.checked(shop.set_rules("cart", environment, &[for_plan("pro")]));
        let affected = Surroundings::of_project(&checked, shop.snapshot.clone()).affected(&checked.change);
        assert!(affected.keys().eq([&shop.env(environment)]));
        affected.into_values().flatten().collect::<Vec<_>>()
    };
    assert_eq!(affected_in("production"), ["cart", "pay"]);
    assert_eq!(affected_in("staging"), ["cart"]);
}
