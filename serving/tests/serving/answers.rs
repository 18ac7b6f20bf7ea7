use burgee_engine::Ruleset;
use burgee_serving::{Audience, LoadedEnvironment, answers, ofrep};
use serde_json::json;

use crate::support::{AWKWARD, EXPERIMENT, ask, parsed, shop};

#[test]
fn each_audience_gets_only_its_flags() {
    let shop = shop(1);
    let values = |audience| parsed(&ask("ada", "pro", audience, 0, |input| answers::values(&shop, input)));
    assert_eq!(
        values(Audience::Everything),
        json!({ "banner": "gold", "hero": "tested", "pay.broken": false, AWKWARD: null })
    );
    assert_eq!(values(Audience::ClientVisible), json!({ "banner": "gold", "hero": "tested" }));
    let patterns = ["pay.*".to_owned()];
    assert_eq!(values(Audience::Patterns(&patterns)), json!({ "pay.broken": false }));
}

#[test]
fn a_hidden_flag_is_answered_as_an_unknown_one() {
    let shop = shop(1);
    let single =
        |key| ask("ada", "pro", Audience::ClientVisible, 0, |input| answers::single(&shop, input, key));
    assert_eq!(single("pay.broken"), single("unknown").replace("unknown", "pay.broken"));
    assert_eq!(parsed(&single("unknown"))["reason"], "NOT_FOUND");
}

#[test]
fn bulk_answers_agree_with_single_ones_for_each_person_in_turn() {
    let shop = shop(1);
    let keys = ["banner", "hero", "pay.broken", AWKWARD, "banner"].map(String::from);
    for plan in ["pro", "free", "pro"] {
        ask("ada", plan, Audience::Everything, 0, |input| {
            let all = answers::bulk(&shop, input, None);
            assert_eq!(answers::bulk(&shop, input, Some(&keys)), all);
            let by_ofrep = parsed(&ofrep::bulk(&shop, input, "").text);
            for (index, key) in keys.iter().take(4).enumerate() {
                assert_eq!(parsed(&all)[key], parsed(&answers::single(&shop, input, key)));
                assert_eq!(by_ofrep["flags"][index], parsed(&ofrep::single(&shop, input, key).text));
            }
        });
    }
}

#[test]
fn a_result_names_its_rule_or_its_experiment() {
    let shop = shop(1);
    let answer = ask("ada", "pro", Audience::ClientVisible, 0, |input| answers::with_rule_ids(&shop, input));
    let hero =
        json!({ "value": "tested", "rule_id": null, "experiment_id": EXPERIMENT, "variant_key": "only" });
    assert_eq!(
        parsed(&answer),
        json!({ "flags": { "banner": { "value": "gold", "rule_id": "pros" }, "hero": hero } })
    );
}

#[test]
fn ofrep_gives_each_kind_of_result_its_status() {
    let shop = shop(1);
    for (key, status, member, expected) in [
        ("banner", 200, "reason", "TARGETING_MATCH"),
        ("pay.broken", 400, "errorCode", "GENERAL"),
        ("unknown", 404, "errorCode", "FLAG_NOT_FOUND"),
    ] {
        let answer = ask("ada", "pro", Audience::Everything, 0, |input| ofrep::single(&shop, input, key));
        assert_eq!((answer.status.as_u16(), &parsed(&answer.text)[member]), (status, &json!(expected)));
    }
}

#[test]
fn the_etag_follows_the_results_and_not_the_person_or_the_version() {
    let etag = |version, key, plan| {
        ask(key, plan, Audience::Everything, 0, |input| ofrep::bulk(&shop(version), input, "").etag)
    };
    assert_eq!(etag(1, "ada", "pro"), etag(2, "bob", "pro"));
    assert_ne!(etag(1, "ada", "pro"), etag(1, "ada", "free"));
}

#[test]
fn an_environment_with_no_flags_gives_empty_answers() {
    let empty = LoadedEnvironment::new(Ruleset::default(), 1, 0);
    ask("ada", "pro", Audience::Everything, 0, |input| {
        assert_eq!([answers::values(&empty, input), answers::bulk(&empty, input, None)], ["{}", "{}"]);
        assert_eq!(answers::with_rule_ids(&empty, input), r#"{"flags":{}}"#);
        assert_eq!(parsed(&ofrep::bulk(&empty, input, "").text)["flags"], json!([]));
    });
}
