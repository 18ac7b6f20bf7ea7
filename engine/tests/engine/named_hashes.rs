use burgee_engine::{
    Bucketer, Context, Evaluation, Purpose, Ruleset, ValueCheck, ValueType, check_flag_state,
    check_segment_state,
};
use serde_json::{Value, json};

use crate::support::{at, flag, halves, load, result, segment, when};

fn trace(ruleset: &Ruleset, key: &str, context: &Value) -> Value {
    let text = context.to_string();
    let context = Context::from_json(&text).unwrap();
    json!(Evaluation::new(ruleset, &context, at(0)).explain(ruleset.find(key).unwrap()).1)
}

fn share(hash: &Value, context: &Value) -> Value {
    let rule = json!({"value": true, "rolloutPercent": 50, "shareHash": hash});
    trace(&load(&[flag("f", json!({"rules": [rule]}))], &[]), "f", context)["rules"][0]["share"].take()
}

#[test]
fn each_scheme_gives_its_known_buckets() {
    let native = Bucketer::new("shared", Purpose::Rollout).bucket("ada");
    for (hash, unit, bucket) in [
        (json!({"scheme": "murmur3", "salt": "gr1"}), "123", 72_000),
        (json!({"scheme": "murmur3", "salt": "groupX"}), "999", 24_000),
        (json!({"scheme": "murmur3", "salt": "gr1", "seed": 86_028_157}), "123", 95_000),
        (json!({"scheme": "sha1", "salt": "hashKey.saltyA"}), "userKeyA", 42_157),
        (json!({"scheme": "sha1", "salt": "61"}), "userKeyA", 9_801),
        (json!({"scheme": "xxh64", "salt": "shared"}), "ada", native),
    ] {
        let expected = json!({"unit": unit, "bucket": bucket, "threshold": 50_000, "scheme": hash["scheme"]});
        assert_eq!(share(&hash, &json!({"key": unit})), expected);
    }
}

#[test]
fn the_first_field_with_a_unit_is_hashed_and_the_fallback_bucket_takes_the_rest() {
    let mut hash = json!({"scheme": "murmur3", "salt": "gr1", "by": ["user", "session"]});
    assert_eq!(share(&hash, &json!({"user": 123, "session": "s"}))["bucket"], 72_000);
    assert_eq!(share(&hash, &json!({"user": true, "session": "123"}))["bucket"], 72_000);
    assert_eq!(share(&hash, &json!({"user": "", "session": "123"}))["unit"], "");
    assert_eq!(share(&hash, &json!({"key": "123"}))["bucket"], Value::Null);
    hash["fallbackBucket"] = json!(7);
    assert_eq!(share(&hash, &json!({"key": "123"}))["bucket"], 7);
}

#[test]
fn a_share_and_a_split_can_bucket_by_different_fields() {
    let rule = json!({"rolloutPercent": 99.999, "bucketBy": "org", "split": halves(),
        "splitHash": {"scheme": "sha1", "salt": "hashKey.saltyA", "by": ["key"]}});
    let ruleset = load(&[flag("f", json!({"rules": [rule]}))], &[]);
    let rule = &trace(&ruleset, "f", &json!({"key": "userKeyB", "org": "acme"}))["rules"][0];
    assert_eq!(rule["share"]["unit"], "acme");
    assert_eq!(
        rule["split"],
        json!({"unit": "userKeyB", "bucket": 67_084, "index": 1, "variant": "b", "scheme": "sha1"})
    );
}

#[test]
fn a_segment_can_admit_a_share_and_its_users_fingerprints_follow_the_hash() {
    let with_salt = |salt: &str| {
        let rule = json!({"rolloutPercent": 50, "shareHash": {"scheme": "sha1", "salt": salt}});
        load(&[when("f", json!({"$segment": "s"}))], &[segment("s", json!({"rules": [rule]}))])
    };
    let ruleset = with_salt("hashKey.saltyA");
    assert_eq!(result(&ruleset, "f", r#"{"key": "userKeyA"}"#), "TARGETED true");
    let rule = &trace(&ruleset, "f", &json!({"key": "userKeyB"}))["segments"][0]["rules"][0];
    assert_eq!((&rule["status"], &rule["share"]["bucket"]), (&json!("outsideShare"), &json!(67_084)));
    assert_ne!(ruleset.fingerprints(0), with_salt("other").fingerprints(0));
}

#[test]
fn a_prerequisite_can_ask_for_variants_or_be_negated() {
    let rules = json!([{"if": {"field": "key", "$equals": "blue"}, "value": true, "variant": "blue"},
        {"if": {"field": "key", "$equals": "plain"}, "value": true}]);
    let parents = [
        flag("parent", json!({"rules": rules})),
        flag("off", json!({"enabled": false, "offValue": true})),
        flag("broken", json!({"rules": [7]})),
    ];
    let met_for = |needed: Value| {
        let child = flag("child", json!({"prerequisites": [needed]}));
        let ruleset = load(&[&parents[..], &[child]].concat(), &[]);
        ["blue", "plain", "other"]
            .map(|key| trace(&ruleset, "child", &json!({"key": key}))["prerequisites"][0]["met"] == true)
    };
    assert_eq!(met_for(json!({"key": "parent", "variants": ["blue"]})), [true, false, false]);
    assert_eq!(met_for(json!({"key": "parent", "variants": [null]})), [false, true, false]);
    assert_eq!(met_for(json!({"key": "parent", "negate": true})), [false, false, true]);
    assert_eq!(met_for(json!({"key": "off", "negate": true})), [true; 3]);
    assert_eq!(met_for(json!({"key": "broken", "negate": true})), [false; 3]);
    assert_eq!(met_for(json!({"key": "archived", "negate": true})), [false; 3]);
}

#[test]
fn redaction_hides_a_prerequisites_variant() {
    let parent = flag("parent", json!({"rules": [{"value": true, "variant": "secret"}]}));
    let child = flag("child", json!({"prerequisites": [{"key": "parent", "variants": ["blue"]}]}));
    let (ruleset, context) = (load(&[parent, child], &[]), Context::default());
    let (_, mut trace) = Evaluation::new(&ruleset, &context, at(0)).explain(ruleset.find("child").unwrap());
    assert_eq!(trace.prerequisites[0].seen_variant.as_deref(), Some("secret"));
    trace.redact(|key| key == "child");
    assert_eq!(trace.prerequisites[0].seen_variant, None);
}

#[test]
fn a_bad_hash_is_refused_with_its_path() {
    let values = ValueCheck::new(ValueType::Boolean, None).unwrap();
    for (hash, start) in [
        (
            json!({"scheme": "murmur", "salt": "s"}),
            r#".scheme: unknown scheme "murmur"; did you mean "murmur3"?"#,
        ),
        (json!({"scheme": "sha1"}), r#": needs "salt""#),
        (json!({"scheme": "sha1", "salt": "s", "seed": 1}), ": only the scheme"),
        (json!({"scheme": "murmur3", "salt": "s", "modulus": 0}), ".modulus: must be a whole number from 1"),
        (json!({"scheme": "sha1", "salt": "s", "by": ["a", "$now"]}), ".by[1]: cannot be"),
        (json!({"scheme": "sha1", "salt": "s", "fallbackBucket": 100_000}), ".fallbackBucket: must be"),
    ] {
        let state = serde_json::from_value(json!({"rules": [{"value": true, "shareHash": hash}]})).unwrap();
        let problem = check_flag_state(&state, &values).unwrap_err()[0].to_string();
        assert!(problem.starts_with(&format!("rules[0].shareHash{start}")), "{problem}");
    }
    let unsalted = serde_json::from_value(json!({"rules": [{"rolloutPercent": 5}]})).unwrap();
    assert!(check_segment_state(&unsalted).unwrap_err()[0].message.contains("shareHash"));
}
