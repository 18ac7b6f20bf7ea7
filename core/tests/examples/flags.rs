use std::rc::Rc;

use burgee_core::operations::{
    flags::{DefinitionPatch, FlagRef, ReshapeFlag, UpdateFlag},
    states::SetSwitch,
};
use burgee_engine::Rules;
use serde_json::{Value, json};

use crate::{
    common::parse,
    support::{Stored, apply, distinct, flag, trial, true_if},
};

fn pro_only() -> Value {
    true_if(json!({ "field": "plan", "$equals": "pro" }))
}

/// `checkout` needs `payments`, which is for the pro plan.
fn shop() -> Stored {
    let mut checkout = true_if(json!({ "field": "age", "$gte": 18 }));
    checkout["prerequisites"] = json!([{ "key": "payments" }]);
    Stored::new(&json!({ "flags": [flag("payments", pro_only()), flag("checkout", checkout)] }))
}

fn rename_payments(patch: DefinitionPatch) -> ReshapeFlag {
    let flag = FlagRef::KeyOfEitherKind("payments".into());
    let update = UpdateFlag { flag, patch, key: Some(parse(json!("billing"))), flag_type: None };
    ReshapeFlag { update, has_experiments: false }
}

#[test]
fn switching_off_shows_the_flag_and_then_those_that_need_it() {
    let shop = shop();
    let (flag, env_id) = (FlagRef::KeyOfEitherKind("payments".into()), shop.snapshot.environments[0].id);
    let examples = shop.try_out(SetSwitch { flag, env_id, enabled: false }).examples();
    let seen: Value = examples.iter().map(|example| json!([example["key"], example["context"]])).collect();
    let expected = json!([
        ["payments", { "targetingKey": "example-1", "plan": "pro" }],
        ["checkout", { "targetingKey": "example-1", "plan": "pro", "age": 18 }],
    ]);
    assert_eq!(seen, expected);
}

#[test]
fn a_rename_alters_no_value_and_hides_no_other_edit() {
    assert!(shop().try_out(rename_payments(DefinitionPatch::default())).examples().is_empty());
    let switched_off = DefinitionPatch { enabled: Some(false), ..DefinitionPatch::default() };
    let examples = shop().try_out(rename_payments(switched_off)).examples();
    assert_eq!(distinct(&examples, "/key"), json!(["billing", "checkout"]));
    assert_eq!(distinct(&examples, "/before"), json!([true]));
}

#[test]
fn a_flag_that_is_absent_or_archived_has_null() {
    let (empty, active) = (json!({}), json!({ "flags": [flag("checkout", pro_only())] }));
    let mut archived = active.clone();
    archived["flags"][0]["status"] = json!("archived");
    for without in [&empty, &archived] {
        let (gained, lost) = (trial(without, &active).examples(), trial(&active, without).examples());
        assert_eq!(
            (distinct(&gained, "/before"), distinct(&gained, "/after")),
            (json!([null]), json!([false, true]))
        );
        assert_eq!(
            (distinct(&lost, "/before"), distinct(&lost, "/after")),
            (json!([false, true]), json!([null]))
        );
    }
}

#[test]
fn values_are_compared_by_value() {
    let project = |value: Value| {
        json!({ "flags": [{ "key": "limits", "type": "json", "defaultValue": value,
        "environments": { "production": { "rules": [{ "value": value, "description": value.to_string() }] } } }] })
    };
    assert!(
        trial(&project(json!({ "a": 1, "b": 2 })), &project(json!({ "b": 2.0, "a": 1 })))
            .examples()
            .is_empty()
    );
}

#[test]
fn environments_take_turns_and_the_result_is_always_the_same() {
    let project = |state: Value| {
        let environments = json!({ "production": state, "staging": state });
        let flags = (0..30)
            .map(|n| json!({ "key": format!("f{n}"), "type": "boolean", "environments": environments }));
        json!({ "environments": [{ "key": "production" }, { "key": "staging" }], "flags": flags.collect::<Value>() })
    };
    let find = || trial(&project(json!({})), &project(pro_only())).examples();
    assert_eq!(distinct(&find()[..2], "/environment"), json!(["production", "staging"]));
    assert_eq!((find().len(), find()), (10, find()));
}

#[test]
fn mending_malformed_rules_is_shown_without_a_panic() {
    let mut deep = json!({ "field": "a", "$exists": true });
    for _ in 0..120 {
        deep = json!({ "$not": deep });
    }
    let malformed = json!([
        7, null, [], { "if": 3 }, { "if": { "$and": [] } }, { "if": { "$or": {} } }, { "if": deep, "value": true },
        { "if": { "field": [], "$in": 1 } }, { "if": { "field": "a" } }, { "if": { "field": "a", "$matches": "(" } },
        { "if": { "field": "a", "$matches": "(a{999}){999}é" } }, { "if": { "field": "a", "$semverGt": "" } },
        { "if": { "field": "a", "$inCidr": ["/", 1] } }, { "if": { "field": "a", "$after": "+262142-12-31" } },
        { "if": { "field": "$request.x", "$gt": 1e308 } }, { "rolloutPercent": -1e99, "bucketBy": {} },
        { "ramp": [] }, { "split": [1, { "weight": 1e99 }], "splitHash": { "by": [[]], "modulus": 0 } },
        { "rolloutPercent": 5, "shareHash": "x" },
    ]);
    for rule in malformed.as_array().unwrap() {
        let mut stored = Stored::new(&json!({ "flags": [flag("checkout", json!({}))] }));
        let broken = Rc::make_mut(stored.snapshot.flags.get_mut("checkout").unwrap());
        broken.states.values_mut().next().unwrap().setting.state.rules = Rules::from(vec![rule.clone()]);
        let examples = stored.try_out(apply(&json!({ "flags": [flag("checkout", pro_only())] }))).examples();
        assert_eq!(distinct(&examples, "/context/plan"), json!(["pro"]), "{rule}");
    }
}
