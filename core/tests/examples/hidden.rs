use serde_json::{Value, json};

use crate::support::{Trial, distinct, flag, segment, token, trial, true_if};

/// Switches on flags that use a hidden segment and a hidden prerequisite, and a hidden flag.
fn launch() -> Trial {
    let secret = json!({ "field": "secretField", "$equals": "secret-value" });
    let project = |enabled: bool| {
        let switched = |mut state: Value| {
            state["enabled"] = json!(enabled);
            state
        };
        let needs_hidden = json!({ "defaultValue": true, "prerequisites": [{ "key": "secret.gate" }] });
        let rules = json!([{ "if": secret }, { "if": { "$segment": "shop.vips" } }]);
        json!({
            "segments": [
                segment("secret.people", json!({ "allowList": ["secret-key"], "rules": rules })),
                segment("shop.vips", json!({ "allowList": ["secret-by-its-use"] })),
            ],
            "flags": [
                flag("secret.gate", true_if(secret.clone())),
                flag("secret.launch", switched(json!({ "defaultValue": true }))),
                flag("shop.inside", switched(true_if(json!({ "$segment": "secret.people" })))),
                flag("shop.outside", switched(true_if(json!({ "$not": { "$segment": "secret.people" } })))),
                flag("shop.gated", switched(needs_hidden)),
            ],
        })
    };
    trial(&project(false), &project(true))
}

#[test]
fn nothing_is_drawn_from_a_hidden_flag_or_segment() {
    let launch = launch();
    let all = json!(["secret.launch", "shop.gated", "shop.inside", "shop.outside"]);
    assert_eq!(distinct(&launch.examples(), "/key"), all);
    let examples = launch.examples_for(&token(&json!({ "keys": ["shop.*"] })));
    assert_eq!(distinct(&examples, "/key"), json!(["shop.outside"]));
    assert!(!json!(examples).to_string().contains("secret"));
}

#[test]
fn a_token_that_may_not_read_there_gets_none() {
    let (launch, elsewhere) = (launch(), "00000000-0000-4000-8000-000000000009");
    for grant in
        [json!({ "actions": ["write"] }), json!({ "envId": elsewhere }), json!({ "projectId": elsewhere })]
    {
        assert!(launch.examples_for(&token(&grant)).is_empty(), "{grant}");
    }
}
