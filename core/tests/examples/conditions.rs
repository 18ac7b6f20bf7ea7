use serde_json::{Value, json};

use crate::support::{distinct, examples_of_state, true_if};

fn examples_of_condition(before: Value, after: Value) -> Vec<Value> {
    examples_of_state(true_if(before), true_if(after))
}

#[test]
fn a_widened_list_gives_the_new_item_and_nothing_else() {
    let plans = |plans: Value| json!({ "field": "plan", "$in": plans });
    let examples = examples_of_condition(plans(json!(["pro"])), plans(json!(["pro", "enterprise"])));
    let expected = json!({
        "context": { "targetingKey": "example-1", "plan": "enterprise" },
        "key": "checkout", "envId": examples[0]["envId"], "environment": "production",
        "before": false, "after": true,
    });
    assert_eq!(examples, [expected]);
}

#[test]
fn every_operator_gives_a_value_between_its_two_versions() {
    let cases = json!([
        [{ "$gt": 18 }, { "$gte": 18 }, 18],
        [{ "$lt": 0.5 }, { "$lt": 0.6 }, 0.5],
        [{ "$gt": 1 }, { "$gte": 2 }, 1.5],
        [{ "$lte": 9_007_199_254_740_992_u64 }, { "$lte": 9_007_199_254_740_993_u64 }, 9_007_199_254_740_993_u64],
        [{ "$gt": u64::MAX }, { "$gte": u64::MAX }, u64::MAX],
        [{ "$gte": "m" }, { "$gt": "m" }, "m"],
        [{ "$notIn": ["a"] }, { "$notIn": ["a", "b"] }, "b"],
        [{ "$notEquals": true }, { "$exists": true }, true],
        [{ "$equals": "pro" }, { "$equals": "pro", "ignoreCase": true }, "PRO"],
        [{ "$equals": 42 }, { "$equals": 42, "as": "number" }, "42"],
        [{ "$equals": "42" }, { "$equals": "42", "as": "string" }, 42],
        [{ "$startsWith": "qa" }, { "$startsWith": ["qa", "dev"] }, "devx"],
        [{ "$endsWith": "@a.com" }, { "$contains": "@a.com" }, "x@a.comx"],
        [{ "$matches": "(ios|android)-[0-9]+" }, { "$matches": "(ios|android|web)-[0-9]+" }, "web-0000"],
        [{ "$matches": "[a-c]{2,4}" }, { "$matches": "[a-c]{2,5}" }, "ccccc"],
        [{ "$semverGte": "2.1" }, { "$semverGt": "v2.1.0" }, "2.1"],
        [{ "$semverLt": "2.0.0-rc.1" }, { "$semverLt": "2.0.0" }, "2.0.0-rc.1"],
        [{ "$before": "2027-01-01" }, { "$before": "2027-01-01T00:00:00.001Z" }, "2027-01-01T00:00:00Z"],
        [{ "$after": 1_000 }, { "$after": 1_001 }, 1_001],
        [{ "$inCidr": "10.0.0.0/24" }, { "$inCidr": "10.0.0.0/23" }, "10.0.1.255"],
        [{ "$inCidr": ["2001:db8::/64"] }, { "$inCidr": ["2001:db8::/64", "::1"] }, "::1"],
    ]);
    for case in cases.as_array().unwrap() {
        let [mut before, mut after] = [case[0].clone(), case[1].clone()];
        (before["field"], after["field"]) = (json!("x"), json!("x"));
        let examples = examples_of_condition(before, after);
        assert_eq!(distinct(&examples, "/context/x"), json!([case[2]]), "{case}");
    }
}

#[test]
fn a_missing_field_tells_not_from_not_in() {
    let examples = examples_of_condition(
        json!({ "field": "plan", "$notIn": ["free"] }),
        json!({ "$not": { "field": "plan", "$in": ["free"] } }),
    );
    assert_eq!(distinct(&examples, "/context"), json!([{ "targetingKey": "example-1" }]));
}

#[test]
fn it_meets_the_rest_of_the_rule_and_gets_past_earlier_ones() {
    let state = |seats: u32| {
        json!({ "rules": [
            { "if": { "field": "verified", "$exists": false }, "value": false },
            { "if": { "field": "email", "$endsWith": "@a.com" }, "value": false },
            { "value": true, "if": { "$and": [
                { "field": "email", "$startsWith": "admin" },
                { "field": "email", "$endsWith": ["@a.com", "@b.com"] },
                { "field": "key", "$in": ["ada"] },
                { "field": ["company", "a.b"], "$equals": true },
                { "field": "company.seats", "$gte": seats },
            ] } },
        ] })
    };
    let expected = json!({
        "targetingKey": "ada", "company": { "a.b": true, "seats": 50 }, "email": "admin@b.com", "verified": "other",
    });
    assert_eq!(distinct(&examples_of_state(state(100), state(50)), "/context"), json!([expected]));
}

#[test]
fn both_directions_and_each_changed_rule_are_shown() {
    let state = |plan: &str, age: u32| {
        json!({ "rules": [
            { "if": { "field": "plan", "$equals": plan }, "value": true },
            { "if": { "field": "age", "$gte": age }, "value": true },
        ] })
    };
    let examples = examples_of_state(state("pro", 21), state("team", 18));
    assert_eq!(distinct(&examples[..2], "/after"), json!([false, true]));
    assert_eq!(distinct(&examples, "/context/plan"), json!(["pro", "team", null]));
    assert_eq!(distinct(&examples, "/context/age"), json!([18, null]));
}

#[test]
fn an_edit_that_changes_nobody_has_no_examples() {
    let shadowed = |age: u32| {
        json!({ "rules": [
            { "if": { "field": "age", "$gte": 18 }, "value": true },
            { "if": { "field": "age", "$gte": age }, "value": false },
        ] })
    };
    assert_eq!(examples_of_state(shadowed(30), shadowed(40)), [] as [Value; 0]);
    let from = |date: &str| json!({ "field": "$now", "$after": date });
    assert_eq!(examples_of_condition(from("2030-01-01"), from("2031-01-01")), [] as [Value; 0]);
    assert_eq!(examples_of_condition(from("2030-01-01"), from("2020-01-01")).len(), 1);
}

#[test]
fn a_list_is_used_when_no_single_value_will_do() {
    let rule =
        |role: &str, value: bool| json!({ "if": { "field": "roles", "$equals": role }, "value": value });
    let (admin, guest) = (rule("admin", true), rule("guest", false));
    let examples = examples_of_state(json!({ "rules": [admin, guest] }), json!({ "rules": [guest, admin] }));
    assert_eq!(distinct(&examples, "/context/roles"), json!([["admin", "guest"]]));
}

#[test]
fn request_data_is_named_only_where_it_cannot_be_avoided() {
    let germany = json!({ "field": "$request.country", "$equals": "DE" });
    let pro = json!({ "field": "plan", "$equals": "pro" });
    let either = examples_of_state(json!({}), true_if(json!({ "$or": [germany, pro] })));
    assert_eq!((either[0].get("request"), &either[0]["context"]["plan"]), (None, &json!("pro")));
    let both = examples_of_state(json!({}), true_if(json!({ "$and": [germany, pro] })));
    assert_eq!(distinct(&both, "/request"), json!([{ "country": "DE" }]));
    let elsewhere = examples_of_state(json!({}), true_if(json!({ "$not": germany })));
    assert!(elsewhere[0]["request"]["country"].is_string());
}
