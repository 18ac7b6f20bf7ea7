use burgee_engine::{Attributes, Context, Evaluation, Facts, FlagEntry, Geo, Reason, Ruleset, limits};
use serde_json::{Value, json};

use crate::support::{at, flag, halves, load, outcome, result, segment, when, with};

/// Under the salt `new-checkout`, in rollout bucket 7,914 and split bucket 47,161.
const USER: &str = r#"{"key": "user-123"}"#;

#[test]
fn each_step_gives_its_reason_and_value() {
    for (state, context, expected) in [
        (json!({}), USER, r#"DEFAULT "own""#),
        (json!({"defaultValue": null}), USER, "FALLTHROUGH null"),
        (json!({"enabled": false, "defaultValue": 1}), USER, r#"DISABLED "own""#),
        (json!({"enabled": false, "offValue": 0, "mutexGroup": "g"}), "{}", "DISABLED 0"),
        (json!({"enabled": false, "offValue": 0, "rules": [{}]}), USER, "ERROR 0"),
        (
            json!({"offValue": 0, "mutexGroup": "g", "prerequisites": [{"key": "x"}]}),
            "{}",
            "MUTUALLY_EXCLUDED 0",
        ),
        (
            json!({"offValue": 0, "mutexGroup": "g", "prerequisites": [{"key": "x"}]}),
            USER,
            "PREREQUISITE_FAILED 0",
        ),
        (
            json!({"rules": [{"value": {"b": 1.0, "a": "\n"}, "rolloutPercent": 100}]}),
            "{}",
            r#"TARGETED {"b":1.0,"a":"\n"}"#,
        ),
        (json!({"rules": [{"value": 1, "enabled": false}, {"value": 2}, {"value": 3}]}), USER, "TARGETED 2"),
        (
            json!({"rules": [{"value": 1, "rolloutPercent": 7}, {"value": 2, "rolloutPercent": 8}]}),
            USER,
            "ROLLOUT 2",
        ),
        (
            json!({"rules": [{"value": 1, "rolloutPercent": 99.999}, {"split": halves()}]}),
            "{}",
            r#"FALLTHROUGH "own""#,
        ),
        (json!({"rules": [{"split": halves(), "rolloutPercent": 8}]}), USER, r#"VARIANT "a""#),
        (
            json!({"rules": [{"value": 1, "rolloutPercent": 95, "bucketBy": "o.id"}]}),
            r#"{"o": {"id": 42}}"#,
            "ROLLOUT 1",
        ),
        (
            json!({"rules": [{"value": 1, "rolloutPercent": 94, "bucketBy": ["o"]}]}),
            r#"{"o": 42}"#,
            r#"FALLTHROUGH "own""#,
        ),
        (json!({"rules": [{"split": halves(), "bucketBy": "o"}]}), USER, r#"FALLTHROUGH "own""#),
    ] {
        let entry = with(flag("renamed", state.clone()), "salt", "new-checkout");
        let published = serde_json::to_value(serde_json::from_value::<FlagEntry>(entry).unwrap()).unwrap();
        let ruleset = load(&[published], &[]);
        assert_eq!(result(&ruleset, "renamed", context), expected, "{state}");
        let reason = outcome(&ruleset, "renamed", context, 0).reason();
        assert_eq!(json!(reason), reason.as_str());
    }
}

#[test]
fn flags_are_sorted_and_the_archived_are_left_out() {
    let needy = flag("a", json!({"prerequisites": [{"key": "gone", "value": "own"}]}));
    let gone = with(flag("gone", json!({})), "archived", true);
    let ruleset = load(&[with(when("b", json!({})), "clientVisible", true), gone, needy], &[]);
    let listed: Vec<_> =
        ruleset.flags().iter().map(|flag| (flag.index(), flag.key(), flag.client_visible())).collect();
    assert_eq!(listed, [(0, "a", false), (1, "b", true)]);
    let rows: Vec<_> = ruleset.outcomes().iter().map(|row| (row.index(), row.flag_index())).collect();
    assert_eq!(rows, [(0, 0), (1, 0), (2, 1)]);
    assert!(ruleset.find("gone").is_none());
    assert_eq!(json!(Reason::NotFound), Reason::NotFound.as_str());
    assert_eq!(result(&ruleset, "a", USER), r#"PREREQUISITE_FAILED "own""#);
}

#[test]
fn an_experiment_takes_whoever_no_rule_took() {
    let variants = json!([{"key": "a", "value": 1, "percentage": 47.161}, {"key": "b", "value": 2, "percentage": 52.839}]);
    let entry = when("f", json!({"field": "staff", "$equals": true}));
    let ruleset =
        load(&[with(entry, "experiment", json!({"id": "new-checkout", "variants": variants}))], &[]);
    let assigned = outcome(&ruleset, "f", USER, 0);
    assert_eq!(
        (assigned.variant(), assigned.experiment_id(), assigned.rule_id()),
        (Some("b"), Some("new-checkout"), None)
    );
    assert_eq!(outcome(&ruleset, "f", r#"{"key": "u", "staff": true}"#, 0).experiment_id(), None);
    assert_eq!(result(&ruleset, "f", "{}"), r#"FALLTHROUGH "own""#);
}

#[test]
fn a_ramp_follows_the_clock() {
    let rule = json!({"value": 1, "ramp": {"from": 0, "to": 100, "start": 0, "end": 100_000}});
    let ruleset = load(&[flag("new-checkout", json!({"rules": [rule]}))], &[]);
    let reasons = [i64::MIN, 7_914, 7_915, 100_000, i64::MAX]
        .map(|now| outcome(&ruleset, "new-checkout", USER, now).reason());
    assert_eq!(
        reasons,
        [Reason::Fallthrough, Reason::Fallthrough, Reason::Rollout, Reason::Targeted, Reason::Targeted]
    );
}

#[test]
fn a_rule_id_is_its_own_or_follows_its_content() {
    let id = |key, rule: Value| {
        outcome(&load(&[flag(key, json!({"rules": [rule]}))], &[]), key, USER, 0)
            .rule_id()
            .unwrap()
            .to_owned()
    };
    assert_eq!(id("f", json!({"id": "mine", "value": 1})), "mine");
    assert_eq!(id("f", json!({"value": 1, "variant": "v"})), id("f", json!({"variant": "v", "value": 1.0})));
    assert_ne!(id("f", json!({"value": 1})), id("f", json!({"value": 2})));
    assert_ne!(id("f", json!({"value": 1})), id("g", json!({"value": 1})));
}

#[test]
fn a_prerequisite_compares_json_values_and_needs_its_flag_on() {
    let base = flag("base", json!({"defaultValue": {"a": 1, "b": 2}, "offValue": {"a": 1, "b": 2}}));
    let needy = flag("needy", json!({"prerequisites": [{"key": "base", "value": {"b": 2.0, "a": 1}}]}));
    assert_eq!(result(&load(&[base.clone(), needy.clone()], &[]), "needy", USER), r#"DEFAULT "own""#);
    assert_eq!(
        result(&load(&[with(base, "enabled", false), needy], &[]), "needy", USER),
        r#"PREREQUISITE_FAILED "own""#
    );
}

#[test]
fn what_is_broken_harms_only_itself_and_its_users() {
    let uses = |key: &str| json!({"rules": [{"if": {"$segment": key}}]});
    let mut segments = vec![
        segment("loop", uses("loop")),
        segment("bad", json!({"rules": 1})),
        segment("s0", json!({})),
        json!(7),
    ];
    segments
        .extend((0..=limits::SEGMENT_DEPTH).map(|n| segment(&format!("s{}", n + 1), uses(&format!("s{n}")))));
    let mut flags = vec![
        flag("fine", json!({})),
        json!(null),
        flag("shape", json!({"rules": "none"})),
        flag("cycle", json!({"prerequisites": [{"key": "cycle"}]})),
        flag("after", json!({"prerequisites": [{"key": "shape", "value": "own"}]})),
        flag("abyss", json!({"defaultValue": (0..200).fold(json!(1), |inner, _| json!([inner]))})),
        when("operator", json!({"field": "a", "$near": 1})),
    ];
    let deepest = format!("s{}", limits::SEGMENT_DEPTH + 1);
    flags
        .extend(["loop", "bad", "absent", &deepest].map(|key| when(key, json!({"$not": {"$segment": key}}))));
    let link = |n: usize| flag(&format!("f{n}"), json!({"prerequisites": [{"key": format!("f{}", n + 1)}]}));
    flags.extend((0..=limits::PREREQUISITE_DEPTH + 1).map(link));
    let ruleset = load(&flags, &segments);
    for key in ["shape", "cycle", "abyss", "operator", "loop", "bad", "absent", &deepest, "f0"] {
        assert_eq!(result(&ruleset, key, USER), r#"ERROR "own""#, "{key}");
    }
    assert_eq!(result(&ruleset, "fine", USER), r#"DEFAULT "own""#);
    assert_eq!(result(&ruleset, "after", USER), r#"PREREQUISITE_FAILED "own""#);
    assert!(Ruleset::from_json("{}").is_err());
}

#[test]
fn diamonds_of_prerequisites_are_walked_once() {
    let level = |n: usize| json!({"prerequisites": [{"key": format!("a{n}"), "value": "own"}, {"key": format!("b{n}"), "value": "own"}]});
    let state = |n| if n == limits::PREREQUISITE_DEPTH { json!({}) } else { level(n + 1) };
    let flags: Vec<_> = (0..=limits::PREREQUISITE_DEPTH)
        .flat_map(|n| ["a", "b"].map(|side| flag(&format!("{side}{n}"), state(n))))
        .collect();
    assert_eq!(result(&load(&flags, &[]), "a0", USER), r#"DEFAULT "own""#);
}

#[test]
fn a_context_cannot_set_request_data() {
    let ruleset = load(&[when("f", json!({"field": "$request.isEU", "$equals": true}))], &[]);
    assert!(ruleset.reads_request_data() && !load(&[], &[]).reads_request_data());
    assert_eq!(
        result(&ruleset, "f", r#"{"$request.isEU": true, "$request": {"isEU": true}}"#),
        r#"FALLTHROUGH "own""#
    );
    let (context, geo) = (Context::default(), Geo { is_eu: Some(true), ..Geo::default() });
    let mut evaluation = Evaluation::new(&ruleset, &context, Facts { now_ms: 0, geo: Some(&geo) });
    assert_eq!(evaluation.flag(&ruleset.flags()[0]).reason(), Reason::Targeted);
}

#[test]
fn a_key_is_the_first_usable_one() {
    let key = |text| Context::from_json(text).unwrap().key().map(String::from);
    assert_eq!(key(r#"{"user_id": "c", "key": "b", "targetingKey": "\u0061"}"#).unwrap(), "a");
    assert_eq!(key(r#"{"key": 1.5, "userId": -7}"#).unwrap(), "-7");
    assert_eq!(key(r#"{"key": true}"#), None);
    assert_eq!(Context::keyed("".into(), Attributes::default()).key(), None);
    assert!(
        Context::from_json("[]").unwrap_err().to_string().contains("JSON object of attributes, not a list")
    );
}

#[test]
fn evaluating_allocates_nothing_per_flag() {
    let conditions = [
        json!({"field": "v", "$semverGt": "1.0.0-a-long-pre-release"}),
        json!({"field": "v", "$contains": "LONG", "ignoreCase": true}),
        json!({"field": "at", "$after": "2020-01-01"}),
        json!({"$segment": "s"}),
    ];
    let state = |n: usize| {
        let missed = json!({"if": {"field": "n", "$equals": format!("x{n}"), "as": "string"}, "value": 0});
        json!({"rules": [missed, {"if": conditions[n % 4], "split": halves(), "rolloutPercent": 50, "bucketBy": "n"}]})
    };
    let flags: Vec<_> = (0..500).map(|n| flag(&format!("f{n}"), state(n))).collect();
    let ruleset = load(&flags, &[segment("s", json!({"allowList": ["u", "v"]}))]);
    let context =
        Context::from_json(r#"{"key": "u", "n": 7, "v": "1.0.0-a-long-pre-release.2", "at": "2027-01-01"}"#)
            .unwrap();
    let allocations = allocation_counter::measure(|| {
        let mut evaluation = Evaluation::new(&ruleset, &context, at(0));
        assert!(
            ruleset.flags().iter().filter(|flag| evaluation.flag(flag).reason() == Reason::Variant).count()
                > 200
        );
    });
    assert!(allocations.count_total <= 2, "only the scratch text may grow: {allocations:?}");
}
